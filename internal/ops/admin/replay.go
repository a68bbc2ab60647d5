package admin

import (
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
)

// Replay returns the job that sends a letter again, now. The letter must have its Job.
func (l DeadLetter) Replay(now time.Time) message.Job {
	job := *l.Job
	job.ID, job.SendAt = l.ReplayID, time.Time{}
	if !job.ExpiresAt.After(now) {
		job.ExpiresAt = time.Time{}
	}
	return job
}

var replayed = regexp.MustCompile(`^(?s)(.*)~replay([1-9][0-9]{0,8})$`)

// replayID follows order-7 with order-7~replay1, and that with order-7~replay2. It
// depends on nothing else, so intake drops a second replay as a repeated id.
func replayID(id string) string {
	n := 0
	if m := replayed.FindStringSubmatch(id); m != nil {
		id = m[1]
		n, _ = strconv.Atoi(m[2])
	}
	suffix := "~replay" + strconv.Itoa(n+1)
	if len(id)+len(suffix) <= message.MaxIDSize {
		return id + suffix
	}
	// A hash stands in for what is cut off, which is often where long ids differ.
	sum := sha256.Sum256([]byte(id))
	suffix = "~" + hex.EncodeToString(sum[:8]) + suffix
	return strings.ToValidUTF8(id[:message.MaxIDSize-len(suffix)], "") + suffix
}
