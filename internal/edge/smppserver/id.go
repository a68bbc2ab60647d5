package smppserver

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
)

// A job's id has 32 hexadecimal digits. Of a long text's, the first half is the digest under
// which its parts are stored, so a part's id leads to them. That id ends in the part's number.
const halfID = 16

var idForm = regexp.MustCompile(`^([0-9a-f]{32})(-[1-9]\d{0,2})?$`)

func randomHalf() string {
	b := make([]byte, halfID/2)
	rand.Read(b)
	return hex.EncodeToString(b)
}

func wholeID() string { return randomHalf() + randomHalf() }

func partID(job string, number int) string { return job + "-" + strconv.Itoa(number) }

// jobOf returns the job that a message_id stands for, and the key of its parts if it can have any.
func jobOf(app, messageID string) (job string, parts key, ok bool) {
	m := idForm.FindStringSubmatch(messageID)
	if m == nil {
		return messageID, key{}, false
	}
	return m[1], key{app, m[1][:halfID]}, m[2] != ""
}

// key is the same for the parts of one text.
type key struct{ app, digest string }

func keyOf(d draft) key {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %d %d", d.job.From, d.job.To, d.place.Reference, d.place.Total))
	return key{d.job.App, hex.EncodeToString(sum[:halfID/2])}
}

func (k key) newID() string { return k.digest + randomHalf() }

func (k key) String() string { return k.app + "." + k.digest }
