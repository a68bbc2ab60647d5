package smppserver

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

func partOf(number, total int, data string) draft {
	return draft{
		job:   message.Job{App: "shop", To: "+77015550101"},
		place: smpp.Part{Number: number, Total: total}, piece: smstext.Piece{Encoding: message.GSM7, Data: []byte(data)},
	}
}

func TestWhichTextAPartJoins(t *testing.T) {
	// A part is its bind, its number of two, and its text. The client of the bind Z lacks its answers.
	for parts, want := range map[string]string{
		"X1a X2b":             "ab",
		"X2b Y1a":             "ab",
		"X1a X1a Y1a X2b X2b": "ab",
		"X1a X2b X1a X2b":     "ab ab",
		"X1a X2b Y1a Y2c":     "ab ac",
		"Z1a Z2b Y1a Y2b":     "ab",
		"Z1a Z2b Y1c Y2b":     "ab cb",
		"X1a X1c X2d":         "incomplete cd",
		"X1a Y1c X2b Y2d":     "ab cd",
	} {
		var all texts
		for _, p := range strings.Fields(parts) {
			d, bind := partOf(int(p[1]-'0'), 2, p[2:]), p[:1]
			found := all.match(d, bind, func(bind string) bool { return bind != "Z" })
			if found == nil {
				found = newText(wholeID(), d)
				all = append(all, found)
			}
			if found.Parts[d.place.Number-1].missing() {
				if err := found.add(d, bind, noon); err != nil {
					t.Fatal(err)
				}
			}
		}
		var got []string
		for _, found := range all {
			j := found.job(noon)
			got = append(got, j.Text+originOf(message.Event{ID: j.ID, Metadata: j.Metadata}).Unsent)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s make %q, want %q", parts, got, want)
		}
	}
}

func TestTheLargestText(t *testing.T) {
	long := newText(wholeID(), partOf(1, smpp.MaxParts, ""))
	promised := texts{long}.size()
	for n := range smpp.MaxParts {
		d := partOf(n+1, smpp.MaxParts, strings.Repeat("\x10", 153))
		d.receipt = onAnyEnd
		if err := long.add(d, "ABCDEFGHIJKL", noon); err != nil {
			t.Fatal(err)
		}
	}
	if stored, _ := json.Marshal(texts{long}); len(stored) > promised {
		t.Errorf("it takes %d bytes, and was given %d", len(stored), promised)
	}

	// Each octet is two bytes of UTF-8, which is more than a job can have.
	j := long.job(noon)
	data, err := message.EncodeJob(j)
	if err != nil {
		t.Fatal(err)
	}
	rejected, err := message.ParseJob(data, "")
	receipts := receiptsOf(message.Event{ID: rejected.ID, Status: message.Rejected, Final: true, Metadata: rejected.Metadata})
	if err == nil || rejected.App != "shop" || len(receipts) != smpp.MaxParts || !strings.HasSuffix(string(receipts[0].Short), "text:too_long") {
		t.Errorf("the job ends in %v, with %d receipts", err, len(receipts))
	}
}

func TestATextOlderThanItsIDIsNotSent(t *testing.T) {
	old := newText(wholeID(), partOf(1, 2, "a"))
	if err := errors.Join(old.add(partOf(1, 2, "a"), "X", noon), old.add(partOf(2, 2, "b"), "X", noon)); err != nil {
		t.Fatal(err)
	}
	if j := old.job(noon.Add(time.Second)); j.Text != "" || !strings.Contains(string(j.Metadata), unsentTooOld) {
		t.Errorf("it is published as %+v", j)
	}
}

func TestAPartsIDLeadsToItsText(t *testing.T) {
	k := keyOf(partOf(1, 2, "a"))
	id := k.newID()
	if job, found, isPart := jobOf("shop", partID(id, 2)); job != id || found != k || !isPart {
		t.Errorf("got %s, %v, %t", job, found, isPart)
	}
	for _, other := range []string{id, "order-2", ">.*-1"} {
		if job, _, isPart := jobOf("shop", other); job != other || isPart {
			t.Errorf("%q is taken for a part of %q", other, job)
		}
	}
}

func TestReplicasShareWhatRoomIsLeft(t *testing.T) {
	r := newRoom(func() int { return 1000 }, func() int { return 2 })
	r.measured(map[key]int{{"shop", "old"}: 600})
	var taken []bool
	for i, app := range []string{"shop", "shop", "shop", "bank"} {
		taken = append(taken, r.take(key{app, fmt.Sprint(i)}, 100) == nil)
	}
	if !slices.Equal(taken, []bool{true, true, false, true}) || r.take(key{"shop", "old"}, 600) != nil {
		t.Errorf("room was given: %v", taken)
	}
}

func TestTheOldestLeavesAFullLobby(t *testing.T) {
	var l lobby
	first, _ := l.enter(t.Context())
	for range maxUnbound {
		_, leave := l.enter(t.Context())
		leave()
	}
	second, _ := l.enter(t.Context())
	for range maxUnbound - 1 {
		if first.Err() != nil {
			t.Fatal("it left while there was room")
		}
		l.enter(t.Context())
	}
	if first.Err() == nil || second.Err() != nil {
		t.Errorf("the first has %v, and the second %v", first.Err(), second.Err())
	}
}
