package message

import (
	"encoding/json"
	"errors"
	"maps"
	"strings"
	"testing"
)

func jobWithTLVs(tlvs string) []byte {
	return []byte(`{"to":"+77015550101","text":"hi","flash":true,"tlvs":` + tlvs + `}`)
}

func TestTLVs(t *testing.T) {
	job, err := ParseJob(jobWithTLVs(`{"0x1401":"11é","5122":{"hex":"00fF"},"0X1403":"","0x1404":null}`), "")
	if want := (TLVs{0x1401: "11é", 0x1402: "\x00\xFF", 0x1403: ""}); err != nil || !job.Flash || !maps.Equal(job.TLVs, want) {
		t.Fatalf("got %+v, %v", job, err)
	}
	if got, _ := json.Marshal(job.TLVs); string(got) != `{"0x1401":"11é","0x1402":{"hex":"00ff"},"0x1403":""}` {
		t.Errorf("written as %s", got)
	}
}

func TestBadTLVs(t *testing.T) {
	for tlvs, want := range map[string]string{
		`[]`: "must be an object", `{"dlt":"1"}`: "no number", `{"0x10000":"1"}`: "no number", `{"0":"1"}`: "no number",
		`{"0x1401":"1","5121":"2"}`: "0x1401 twice", `{"0x0424":"1"}`: "message_payload",
		`{"1":1107}`: "neither a string", `{"1":{}}`: "neither a string", `{"1":{"hex":"00","x":"1"}}`: "neither a string",
		`{"1":{"hex":"0"}}`: "pairs", `{"1":"\ud800"}`: "surrogate",
		`{"1":"` + strings.Repeat("x", MaxTLVsSize) + `"}`: "larger than 4 KiB",
	} {
		_, err := ParseJob(jobWithTLVs(tlvs), "")
		if e, ok := errors.AsType[*Error](err); !ok || e.Field != "tlvs" || !strings.Contains(e.Message, want) {
			t.Errorf("%.40s: got %v, want %q", tlvs, err, want)
		}
	}
}

func FuzzTLVs(f *testing.F) {
	f.Add(`{"0x1401":"<a>\u0000","7":{"hex":"00ff"}}`)
	f.Fuzz(func(t *testing.T, text string) {
		var first, second TLVs
		if json.Unmarshal([]byte(text), &first) != nil {
			return
		}
		data, err := json.Marshal(first)
		if err = errors.Join(err, json.Unmarshal(data, &second)); err != nil || !maps.Equal(first, second) {
			t.Fatalf("%v came back as %v, %v", first, second, err)
		}
	})
}
