package store

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/smsq-io/smsq/message"
)

// The events are made by reflection, so a new field fails here until appendEvent has it.
func TestAppendEventAgreesWithEncodingJSON(t *testing.T) {
	events := rapid.MakeCustom[message.Event](rapid.MakeConfig{Types: map[reflect.Type]*rapid.Generator[any]{
		reflect.TypeFor[time.Time]():       rapid.SampledFrom([]time.Time{{}, time.UnixMilli(1797757202114).UTC(), time.Unix(1797757202, 0).In(time.FixedZone("", 5*3600))}).AsAny(),
		reflect.TypeFor[json.RawMessage](): rapid.SampledFrom([]json.RawMessage{nil, []byte(`{}`), []byte("{ \"a\":\n[1.50, \"<ж>\"], \"a\": 2}")}).AsAny(),
	}})
	for seed := range 500 {
		e := events.Example(seed)
		plain, err := json.Marshal(e)
		if err != nil {
			t.Fatal(err)
		}
		var got, want any
		if err := json.Unmarshal(appendEvent(nil, &e), &got); err != nil {
			t.Fatalf("%s: %v", appendEvent(nil, &e), err)
		}
		if _ = json.Unmarshal(plain, &want); !reflect.DeepEqual(got, want) {
			t.Fatalf("got  %s\nwant %s", appendEvent(nil, &e), plain)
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
