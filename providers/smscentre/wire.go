package smscentre

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"mime"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

const (
	charsetUTF8 = "utf-8"
	charset1251 = "windows-1251"
)

type request struct {
	XMLName xml.Name `xml:"packet"`
	Version string   `xml:"version,attr"`
	Auth    auth     `xml:"auth"`
	Command command  `xml:"command"`
}

type auth struct {
	Login    string `xml:"login,attr"`
	Password string `xml:"password,attr"`
}

type command struct {
	Name      string `xml:"name,attr"`
	Bulk      *bulk  `xml:"bulk"`
	StartDate string `xml:"startdate,omitempty"`
	EndDate   string `xml:"enddate,omitempty"`
}

// bulk has a BulkID in a query, and all the rest in a send.
type bulk struct {
	BulkID string `xml:"bulkid,attr,omitempty"`

	ID         uint32      `xml:"id,attr,omitempty"`
	Type       string      `xml:"type,attr,omitempty"`
	Name       *string     `xml:"name,attr"`
	AlphaName  *string     `xml:"alphaname,attr"`
	Data       *data       `xml:"data"`
	Recipients *recipients `xml:"recipients"`
}

type recipients struct {
	List []recipient `xml:"recipient"`
}

// data stays without a text, as each recipient has its own.
type data struct {
	Charset string `xml:"charset,attr"`
}

type recipient struct {
	ID      string `xml:"id,attr"`
	Address string `xml:"address,attr"`
	Field1  string `xml:"field1,attr,omitempty"`
	Field2  string `xml:"field2,attr,omitempty"`
	Field3  string `xml:"field3,attr,omitempty"`
	Field4  string `xml:"field4,attr,omitempty"`
	Text    string `xml:",chardata"`
}

type result struct {
	Type     string     `xml:"type,attr"`
	Bulk     bulkResult `xml:"bulk"`
	SMSLimit string     `xml:"smslimit"`

	// Messages are read apart from the rest. skipped counts those that could not be.
	Messages []received `xml:"-"`
	skipped  int
}

type bulkResult struct {
	BulkID     string            `xml:"bulkid,attr"`
	Recipients []recipientResult `xml:"recipients>recipient"`
}

type recipientResult struct {
	ID      string `xml:"id,attr"`
	Address string `xml:"address,attr"`
	SMSID   string `xml:"smsid,attr"`
	Status  string `xml:"status,attr"`
}

type received struct {
	SMSID string `xml:"smsid,attr"`
	Date  string `xml:"date,attr"`
	From  string `xml:"addrfrom,attr"`
	To    string `xml:"addrto,attr"`
	Text  string `xml:",chardata"`
}

// encode writes what windows-1251 lacks as character references.
func encode(r request, charset string) ([]byte, error) {
	body := bytes.NewBufferString(`<?xml version="1.0" encoding="` + charset + `"?>` + "\n")
	if err := xml.NewEncoder(body).Encode(r); err != nil {
		return nil, err
	}
	if charset == charset1251 {
		return encoding.HTMLEscapeUnsupported(charmap.Windows1251.NewEncoder()).Bytes(body.Bytes())
	}
	return body.Bytes(), nil
}

// notXML matches the characters that XML forbids, bare or as references.
var notXML = regexp.MustCompile(`[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]` +
	`|&#0*(?:[0-8]|1[124-9]|2[0-9]|3[01]|6553[45]);|(?i:&#x0*(?:[0-8bcef]|1[0-9a-f]|fff[ef]);)`)

// decode reads an answer. It forgives stray characters and ampersands, or one odd
// SMS from a subscriber would block every range that holds it.
func decode(body []byte, contentType string) (*result, error) {
	body, err := charsetOf(body, contentType).NewDecoder().Bytes(body)
	if err != nil {
		return nil, err
	}
	body, list := cutMessages(notXML.ReplaceAllLiteral(body, []byte("\uFFFD")))
	var answer struct {
		XMLName xml.Name `xml:"packet"`
		Result  result   `xml:"result"`
	}
	if err := unmarshal(body, &answer); err != nil {
		return nil, err
	}
	res := &answer.Result
	res.Messages, res.skipped = readMessages(list)
	switch res.Type = strings.TrimSpace(res.Type); len(res.Type) {
	case 0:
		return nil, errors.New("the packet has no result")
	case 1:
		res.Type = "0" + res.Type
	}
	return res, nil
}

func unmarshal(data []byte, into any) error {
	d := xml.NewDecoder(bytes.NewReader(data))
	d.Strict = false
	d.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	return d.Decode(into)
}

var declaration = regexp.MustCompile(`\A[\s\x{FEFF}]*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)

// charsetOf trusts the XML declaration over the header, which web servers fill
// in with a default of their own.
func charsetOf(body []byte, contentType string) encoding.Encoding {
	name := charsetUTF8
	if m := declaration.FindSubmatch(body); m != nil {
		name = string(m[1])
	} else if _, params, _ := mime.ParseMediaType(contentType); params["charset"] != "" {
		name = params["charset"]
	} else if !utf8.Valid(body) {
		name = charset1251
	}
	if enc, err := htmlindex.Get(name); err == nil {
		return enc
	}
	return encoding.Nop
}
