package config

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"unicode"
)

// layoutSpace matches the blanks that give a line its structure: its indent with any
// dashes, those around its first colon, and those at its end.
var layoutSpace = regexp.MustCompile(`^[-\t\p{Zs}\x{200B}]+|[\p{Zs}\x{200B}]*:[\p{Zs}\x{200B}]+|[\p{Zs}\x{200B}]+\r?\n?$`)

func isOddSpace(r rune) bool {
	return r == '\t' || r == '\u200B' || r != ' ' && unicode.Is(unicode.Zs, r)
}

// maxSuspects bounds how often a faulty file is read again.
const maxSuspects = 20

// oddSpaceFault names a tab, or a space that came along from a web page, which YAML
// takes for text. The parser then stumbles over something else, often on another line.
// Such a character may as well be a lawful part of a value, so it is blamed only if
// the verdict on the file depends on it.
func oddSpaceFault(data []byte, verdict func([]byte) string) error {
	lines := slices.Collect(bytes.Lines(data))
	mended := make([][]byte, len(lines))
	var suspects []int
	for i, line := range lines {
		if mended[i] = layoutSpace.ReplaceAllFunc(line, plainSpaces); !bytes.Equal(mended[i], line) {
			suspects = append(suspects, i)
		}
	}
	if len(suspects) == 0 {
		return nil
	}
	without := verdict(bytes.Join(mended, nil))
	for _, i := range suspects[:min(len(suspects), maxSuspects)] {
		if verdict(bytes.Join(slices.Concat(mended[:i], lines[i:i+1], mended[i+1:]), nil)) == without {
			continue
		}
		blanks := bytes.Runes(bytes.Join(layoutSpace.FindAll(lines[i], -1), nil))
		switch r := blanks[slices.IndexFunc(blanks, isOddSpace)]; r {
		case '\t':
			return fmt.Errorf("line %d: is indented with a tab; YAML allows only spaces there", i+1)
		case '\u00A0':
			return fmt.Errorf("line %d: has a no-break space (%U), as text copied from a web page does; type a plain space in its place", i+1, r)
		default:
			return fmt.Errorf("line %d: has an unusual space (%U), which YAML takes for text; type a plain space in its place", i+1, r)
		}
	}
	return nil
}

func plainSpaces(blanks []byte) []byte {
	return bytes.Map(func(r rune) rune {
		if isOddSpace(r) {
			return ' '
		}
		return r
	}, blanks)
}
