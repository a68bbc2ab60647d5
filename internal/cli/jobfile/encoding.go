package jobfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// decode returns the file as valid UTF-8 with \n at the ends of its lines, and the
// name of its code page if that had to be worked out.
func decode(in *bufio.Reader, name string) (_ io.Reader, found string, _ error) {
	head, err := in.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, "", err
	}
	if name == "" {
		found = cyrillicPage(head)
	}
	enc, err := detect(head, cmp.Or(name, found))
	if err != nil {
		return nil, "", err
	}
	return transform.NewReader(in, transform.Chain(enc.NewDecoder(), &tidy{line: 1})), found, nil
}

var (
	russianHeading = regexp.MustCompile(`(?i)(^|\PL)(телефон|тел|мобильный|сотовый|номер|имя|фио|фамилия|клиент|текст|сообщение)а?(\PL|$)`)
	notRussian     = regexp.MustCompile(`[^\x01-\x7FА-яЁёІіЇїЄє№«»–—…“”’€\x{A0}]`)
)

// cyrillicPage names the code page of a file that is not UTF-8, if one turns it into
// Russian with a column's name in it. No other page does that by chance. Latin pages
// cannot be told apart in this way, so they are never guessed.
func cyrillicPage(head []byte) string {
	if len(head) == headSize {
		head = head[:bytes.LastIndexAny(head, "\r\n")+1]
	}
	if utf8.Valid(head) {
		return ""
	}
	for _, name := range []string{"windows-1251", "koi8-r", "ibm866"} {
		enc, _ := htmlindex.Get(name)
		if text, err := enc.NewDecoder().Bytes(head); err == nil && russianHeading.Match(text) && !notRussian.Match(text) {
			return name
		}
	}
	return ""
}

// detect believes a byte-order mark before the user, who may name one code page
// for a whole folder of files.
func detect(head []byte, name string) (encoding.Encoding, error) {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xD0\xCF\x11\xE0"):
		return nil, errors.New("the file is an .xls workbook, or one with a password; save the sheet as a plain .xlsx or as CSV UTF-8")
	case starts("\xEF\xBB\xBF"):
		return encoding.Nop, nil
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), nil
	case starts("\xFF\xFE"), starts("\xFE\xFF"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), nil
	}

	// Digits and delimiters give UTF-16 away: every other byte is zero.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/50+4*zeros[0]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case zeros[0] > len(head)/50+4*zeros[1]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	case name == "":
		return encoding.Nop, nil
	}
	return codePage(head, name)
}

func codePage(head []byte, name string) (encoding.Encoding, error) {
	enc, err := htmlindex.Get(name)
	if err != nil {
		enc, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || enc == nil {
		return nil, fmt.Errorf("unknown encoding %q; try a name such as windows-1251 or latin1", name)
	}
	if enc == unicode.UTF8 {
		return encoding.Nop, nil
	}
	lines := head[:bytes.LastIndexByte(head, '\n')+1]
	if utf8.Valid(lines) && utf8.RuneCount(lines) < len(lines) {
		return nil, fmt.Errorf("the file is UTF-8, and reading it as %s would garble it; leave --encoding out", name)
	}
	return enc, nil
}

// tidy checks that text is UTF-8, turns \r\n and \r into \n, and drops byte-order
// marks, which joined files have in the middle too, and DOS's end-of-file mark.
type tidy struct {
	transform.NopResetter
	line    int
	afterCR bool
}

func (t *tidy) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for nSrc < len(src) {
		r, size := utf8.DecodeRune(src[nSrc:])
		switch invalid := r == utf8.RuneError && size == 1; {
		case invalid && !atEOF && !utf8.FullRune(src[nSrc:]):
			return nDst, nSrc, transform.ErrShortSrc
		case invalid:
			return nDst, nSrc, fmt.Errorf("line %d is not UTF-8; save the file as UTF-8, or name its code page, as in --encoding windows-1251", t.line)
		case r == 0:
			return nDst, nSrc, fmt.Errorf("line %d holds a zero byte; the file is damaged, or is not text", t.line)
		case nDst+size > len(dst):
			return nDst, nSrc, transform.ErrShortDst
		case strings.ContainsRune("\uFEFF\x1A", r), r == '\n' && t.afterCR:
		case r == '\r', r == '\n':
			t.line++
			nDst += copy(dst[nDst:], "\n")
		default:
			nDst += copy(dst[nDst:], src[nSrc:nSrc+size])
		}
		t.afterCR = r == '\r'
		nSrc += size
	}
	return nDst, nSrc, nil
}
