package job

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
	"time"
)

// Birth tells a job from others that were published under its id. It is the same
// each time that the published job is delivered.
type Birth string

// Born names the job that entered the jobs stream at a sequence and a time.
func Born(seq uint64, at time.Time) Birth {
	return Birth(strconv.FormatInt(at.UnixNano(), 36) + "." + strconv.FormatUint(seq, 36))
}

// BornExpress is Born for the express stream. The first release reads its sequence as 0,
// and so does not take it for one of the jobs stream.
func BornExpress(seq uint64, at time.Time) Birth {
	return Birth(strings.Replace(string(Born(seq, at)), ".", ".-", 1))
}

// Time returns when the job was published.
func (b Birth) Time() time.Time {
	text, _, _ := strings.Cut(string(b), ".")
	nanos, _ := strconv.ParseInt(text, 36, 64)
	return time.Unix(0, nanos).UTC()
}

// ID returns the id of a job that was published without one.
func (b Birth) ID() string {
	sum := sha256.Sum256([]byte(b))
	return hex.EncodeToString(sum[:12])
}

// Identity returns what a provider knows a job by: a submit's Ref and Concat. The
// Ref changes only for the resend of a job in doubt, so that a provider which
// refuses repeated ids guards every other attempt.
func (s *State) Identity() (ref string, concat uint16) {
	sum := sha256.Sum256([]byte(s.Birth))
	concat = cmp.Or(s.Concat, uint16(sum[0])<<8|uint16(sum[1]))
	if s.PossibleDuplicate {
		return hex.EncodeToString(sum[16:]), concat
	}
	return hex.EncodeToString(sum[:16]), concat
}
