package smscentresim

import (
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
)

type packet struct {
	XMLName xml.Name `xml:"packet"`
	Version string   `xml:"version,attr"`
	Auth    *struct {
		Login    string `xml:"login,attr"`
		Password string `xml:"password,attr"`
	} `xml:"auth"`
	Command struct {
		Name      string `xml:"name,attr"`
		Bulk      bulk   `xml:"bulk"`
		StartDate string `xml:"startdate"`
		EndDate   string `xml:"enddate"`
	} `xml:"command"`

	windows1251 bool
}

type bulk struct {
	ID        string `xml:"id,attr"`
	BulkID    int64  `xml:"bulkid,attr"`
	Type      string `xml:"type,attr"`
	AlphaName string `xml:"alphaname,attr"`
	Data      struct {
		Charset string `xml:"charset,attr"`
		Text    string `xml:",chardata"`
	} `xml:"data"`
	Recipients []struct {
		ID      string `xml:"id,attr"`
		Address string `xml:"address,attr"`
		Field1  string `xml:"field1,attr"`
		Field2  string `xml:"field2,attr"`
		Field3  string `xml:"field3,attr"`
		Field4  string `xml:"field4,attr"`
		Text    string `xml:",chardata"`
	} `xml:"recipients>recipient"`
}

type result struct {
	XMLName  xml.Name      `xml:"result"`
	Type     string        `xml:"type,attr"`
	Bulk     *bulkResult   `xml:"bulk"`
	Received *receivedList `xml:"messages"`
	SMSLimit *int64        `xml:"smslimit"`
}

type bulkResult struct {
	ID         string            `xml:"id,attr,omitempty"`
	BulkID     int64             `xml:"bulkid,attr"`
	Recipients []recipientResult `xml:"recipients>recipient"`
}

type recipientResult struct {
	ID      string `xml:"id,attr"`
	Address string `xml:"address,attr,omitempty"`
	SMSID   int64  `xml:"smsid,attr"`
	Status  string `xml:"status,attr,omitempty"`
}

type receivedList struct {
	Messages []receivedSMS `xml:"message"`
}

type receivedSMS struct {
	SMSID int64  `xml:"smsid,attr"`
	Date  string `xml:"date,attr"`
	From  string `xml:"addrfrom,attr"`
	To    string `xml:"addrto,attr"`
	Text  string `xml:",innerxml"`
}

func readPacket(body io.Reader) (packet, error) {
	var p packet
	d := xml.NewDecoder(body)
	d.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		if p.windows1251 = strings.EqualFold(name, "windows-1251"); !p.windows1251 {
			return nil, fmt.Errorf("unsupported encoding %q", name)
		}
		return charmap.Windows1251.NewDecoder().Reader(r), nil
	}
	err := d.Decode(&p)
	return p, err
}

func writePacket(w http.ResponseWriter, res result, windows1251 bool) {
	name, enc := "utf-8", encoding.Nop.NewEncoder()
	if windows1251 {
		name, enc = "windows-1251", encoding.HTMLEscapeUnsupported(charmap.Windows1251.NewEncoder())
	}
	body, err := xml.Marshal(res)
	if err == nil {
		body, err = enc.Bytes(body)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/xml")
	fmt.Fprintf(w, "<?xml version=\"1.0\" encoding=%q?>\n<packet version=\"1.0\">%s</packet>\n", name, body)
}
