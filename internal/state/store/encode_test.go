package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// The values are made by reflection, so a new field fails here until it is written.
func TestEncodersAgreeWithEncodingJSON(t *testing.T) {
	parts := rapid.MakeCustom[Part](rapid.MakeConfig{Types: map[reflect.Type]*rapid.Generator[any]{
		reflect.TypeFor[time.Time]():        rapid.SampledFrom([]time.Time{{}, time.UnixMilli(1797757202114).UTC(), time.Unix(1797757202, 0).In(time.FixedZone("", 5*3600))}).AsAny(),
		reflect.TypeFor[json.RawMessage]():  rapid.SampledFrom([]json.RawMessage{nil, []byte(`{}`), []byte("{ \"a\":\n[1.50, \"<ж>\"], \"a\": 2}")}).AsAny(),
		reflect.TypeFor[message.Amount]():   rapid.SampledFrom([]message.Amount{"", "0", "0.0110"}).AsAny(),
		reflect.TypeFor[*providers.Error](): rapid.Just[*providers.Error](nil).AsAny(),
	}})
	for seed := range 300 {
		p := parts.Example(seed)
		if p.Ticket == nil {
			continue
		}
		if p = (Part{Place: p.Place, Ticket: p.Ticket, Sent: p.Sent}); seed%4 > 0 {
			s := &p.Ticket.State
			s.Undelivered = nil
			s.FirstSeq, s.Refused, s.AtBackup, s.Unsettled, s.Lookups, s.Ref, s.Unseen = 0, nil, false, false, 0, "", false
		}
		plain, plainErr := json.Marshal(p)
		fast, fastErr := appendPart(nil, &p)
		var got, want any
		if err := errors.Join(plainErr, fastErr, json.Unmarshal(fast, &got), json.Unmarshal(plain, &want)); err != nil {
			t.Fatalf("%s: %v", fast, err)
		}
		if !reflect.DeepEqual(got, want) || bytes.Contains(fast, []byte("\n")) {
			t.Fatalf("got  %s\nwant %s", fast, plain)
		}
		p.Ticket.Job.TLVs, p.Ticket.Job.TTL = nil, 0 // random ones are not valid
		written, _ := encodeTicket(p.Ticket)
		read, err := DecodeTicket(written)
		if err != nil {
			t.Fatalf("%s: %v", written, err)
		}
		if again, _ := encodeTicket(read); !bytes.Equal(again, written) {
			t.Fatalf("read    %s\nwritten %s", again, written)
		}
	}
}

func FuzzParseAck(f *testing.F) {
	for _, seed := range []string{
		`{"stream":"S","seq":12}`, `{"stream":"S","domain":"d","seq":12}`, `{"stream":"S","seq":12,"duplicate": true}`,
		`{"error":{"code":400,"err_code":10071},"stream":"S","seq":0}`, `{"stream":"S","seq":0}`, ``,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var want struct {
			Seq       uint64
			Duplicate bool
			Error     *struct{}
		}
		got, err := parseAck(data)
		if json.Unmarshal(data, &want) == nil && err == nil && (want.Error != nil || got.Sequence != want.Seq || got.Sequence == 0 || got.Duplicate != want.Duplicate) {
			t.Errorf("%s was read as %+v", data, got)
		}
	})
}
