package kannel

import (
	"cmp"
	"encoding/xml"
	"io"
	"mime"
	"net/http"
	"strings"
)

// maxBody bounds a POST. The server bounds a GET likewise.
const maxBody = 256 << 10

// param is a parameter of sendsms.
type param int

const (
	pUser param = iota
	pPassword
	pFrom
	pTo
	pText
	pCharset
	pCoding
	pUDH
	pSMSC
	pAccount
	pMClass
	pValidity
	pDeferred
	pPriority
	pDLRMask
	pDLRURL
	pMWI
	pPID
	pAltDCS
	pRPI
	pCompress
	pBInfo
	pMetaData
	params
)

// spelling is what a parameter is called in a query, and in headers and answers.
type spelling struct{ query, older, title string }

var spellings = [params]spelling{
	pUser:     {"username", "user", "Username"},
	pPassword: {"password", "pass", "Password"},
	pFrom:     {"from", "", "From"},
	pTo:       {"to", "", "To"},
	pText:     {"text", "", ""},
	pCharset:  {"charset", "", ""},
	pCoding:   {"coding", "", "Coding"},
	pUDH:      {"udh", "", "UDH"},
	pSMSC:     {"smsc", "", "SMSC"},
	pAccount:  {"account", "", "Account"},
	pMClass:   {"mclass", "", "MClass"},
	pValidity: {"validity", "", "Validity"},
	pDeferred: {"deferred", "", "Deferred"},
	pPriority: {"priority", "", "Priority"},
	pDLRMask:  {"dlr-mask", "dlrmask", "DLR-Mask"},
	pDLRURL:   {"dlr-url", "dlrurl", "DLR-URL"},
	pMWI:      {"mwi", "", "MWI"},
	pPID:      {"pid", "", "PID"},
	pAltDCS:   {"alt-dcs", "", "Alt-DCS"},
	pRPI:      {"rpi", "", "RPI"},
	pCompress: {"compress", "", "Compress"},
	pBInfo:    {"binfo", "", "BInfo"},
	pMetaData: {"meta-data", "", "Meta-Data"},
}

// request is a call of sendsms in any of its forms, unchecked. Its values are bytes.
type request struct {
	values [params]string
	given  [params]bool
}

func (r *request) set(p param, value string) {
	if !r.given[p] {
		r.values[p], r.given[p] = value, true
	}
}

func readRequest(req *http.Request) (*request, *answer) {
	switch req.Method {
	case http.MethodGet:
		return readQuery(req.URL.RawQuery), nil
	case http.MethodPost:
	default:
		return nil, &answer{http.StatusMethodNotAllowed, "Use GET or POST."}
	}
	body, err := io.ReadAll(io.LimitReader(req.Body, maxBody+1))
	if err != nil || len(body) > maxBody {
		return nil, rejected("Body cut short or larger than 256 KiB")
	}
	switch kind, options, _ := mime.ParseMediaType(req.Header.Get("Content-Type")); kind {
	case "text/xml":
		return readXML(string(body))
	case "text/plain", "application/octet-stream":
		r := readHeaders(req.Header)
		r.set(pText, string(body))
		if kind == "text/plain" {
			r.set(pCharset, charsetOf(r.values[pText], options))
		} else {
			r.set(pCharset, options["charset"])
			r.set(pCoding, "1")
		}
		return r, nil
	}
	return nil, &answer{http.StatusBadRequest, "Invalid content-type"}
}

// readQuery does without package url, which drops a pair that has a semicolon or a stray %.
func readQuery(query string) *request {
	r := new(request)
	for pair := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(pair, "=")
		name = unescape(name, true)
		for p := range params {
			if name != "" && (name == spellings[p].query || name == spellings[p].older) {
				r.set(p, unescape(value, true))
			}
		}
	}
	return r
}

func readHeaders(h http.Header) *request {
	r := new(request)
	for p := range params {
		if values := h.Values("X-Kannel-" + spellings[p].title); spellings[p].title != "" && len(values) > 0 {
			r.set(p, values[0])
		}
	}
	return r
}

// submit is the XML form of a request.
type submit struct {
	User     string   `xml:"from>user"`
	Username string   `xml:"from>username"`
	Pass     string   `xml:"from>pass"`
	Password string   `xml:"from>password"`
	Account  string   `xml:"from>account"`
	BInfo    string   `xml:"from>binfo"`
	From     string   `xml:"oa>number"`
	To       []string `xml:"da>number"`
	Text     string   `xml:"ud"`
	UDH      string   `xml:"udh"`
	SMSC     string   `xml:"smsc"`
	OldSMSC  string   `xml:"to"`
	Coding   string   `xml:"dcs>coding"`
	MClass   string   `xml:"dcs>mclass"`
	MWI      string   `xml:"dcs>mwi"`
	Compress string   `xml:"dcs>compress"`
	AltDCS   string   `xml:"dcs>alt-dcs"`
	PID      string   `xml:"pid"`
	RPI      string   `xml:"rpi"`
	Validity string   `xml:"vp>delay"`
	Deferred string   `xml:"timing>delay"`
	Priority string   `xml:"priority"`
	DLRMask  string   `xml:"statusrequest>dlr-mask"`
	DLRURL   string   `xml:"statusrequest>dlr-url"`
	MetaData string   `xml:"meta-data"`
}

func readXML(body string) (*request, *answer) {
	var document struct {
		XMLName xml.Name `xml:"message"`
		Submits []submit `xml:"submit"`
	}
	decoder := xml.NewDecoder(strings.NewReader(body))
	decoder.CharsetReader = func(name string, in io.Reader) (io.Reader, error) {
		charset, err := charsetNamed(name)
		if err != nil {
			return nil, err
		}
		return charset.NewDecoder().Reader(in), nil
	}
	if decoder.Decode(&document) != nil || len(document.Submits) != 1 {
		return nil, rejected("XML misformed or not one submit")
	}
	s := document.Submits[0]
	r := &request{values: [params]string{
		pUser: cmp.Or(s.User, s.Username), pPassword: cmp.Or(s.Pass, s.Password), pAccount: s.Account, pBInfo: s.BInfo,
		pFrom: s.From, pTo: strings.Join(s.To, " "), pUDH: s.UDH, pSMSC: cmp.Or(s.SMSC, s.OldSMSC),
		pCoding: s.Coding, pMClass: s.MClass, pMWI: s.MWI, pCompress: s.Compress, pAltDCS: s.AltDCS, pPID: s.PID, pRPI: s.RPI,
		pValidity: s.Validity, pDeferred: s.Deferred, pPriority: s.Priority, pDLRMask: s.DLRMask, pDLRURL: s.DLRURL, pMetaData: s.MetaData,
	}}
	for p := range params {
		r.values[p] = strings.TrimFunc(r.values[p], isBlank)
	}
	r.values[pText], r.values[pCharset], r.given[pTo] = unescape(s.Text, true), "UTF-8", len(s.To) > 0
	return r, nil
}
