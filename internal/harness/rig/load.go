//go:build linux

package rig

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// Recipients are +7701 or +7702 and seven digits, which stay below the simulators' triggers.
const firstNumber, codeSize, perCode = 77_010_000_000, 10_000_000, 9_990_000

// MaxJobs is how many recipients there are.
const MaxJobs = 2 * perCode

// Job returns job n. Its id and its recipient follow from n, so a provider's record
// of a submit leads back to the job, whichever part it is.
func Job(n int, text string) message.Job {
	to := firstNumber + int64(n/perCode*codeSize+n%perCode)
	return message.Job{ID: strconv.Itoa(n), To: "+" + strconv.FormatInt(to, 10), Text: text}
}

// JobOf returns the number of the job that has this recipient, or -1.
func JobOf(digits string) int {
	to, err := strconv.ParseInt(digits, 10, 64)
	code, rest := (to-firstNumber)/codeSize, to%codeSize
	if err != nil || to < firstNumber || code >= MaxJobs/perCode || rest >= perCode {
		return -1
	}
	return int(code*perCode + rest)
}

// Connect returns a producer's connection, which outlasts any outage.
func Connect(url string) (*nats.Conn, error) {
	return nats.Connect(url, nats.MaxReconnects(-1), nats.ReconnectWait(200*time.Millisecond),
		nats.Timeout(10*time.Second), nats.ReconnectBufSize(-1),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})) // the default prints each lost connection
}

// publishPatience bounds the time in which Publish stores nothing.
const publishPatience = 3 * time.Minute

// Publish stores the jobs from first up to end, and returns how many publishes it
// had to repeat. Like any producer, it repeats one under the same id.
func Publish(ctx context.Context, nc *nats.Conn, first, end int, job func(n int) message.Job) (repeated int, err error) {
	pending := make([]int, end-first)
	for i := range pending {
		pending[i] = first + i
	}
	for progressed := time.Now(); ; {
		jobs := func(yield func(message.Job) bool) {
			for _, n := range pending {
				if !yield(job(n)) {
					return
				}
			}
		}
		var failed []int
		var cause error
		i := 0
		for _, err := range client.New(nc).SendAll(ctx, jobs) {
			switch {
			case err == nil:
				progressed = time.Now()
			case errors.Is(err, client.ErrUnavailable), errors.Is(err, client.ErrFull):
				failed, cause = append(failed, pending[i]), err
			default:
				return repeated, err
			}
			i++
		}
		if len(failed) == 0 {
			return repeated, nil
		}
		if time.Since(progressed) > publishPatience || !wait.Sleep(ctx, 500*time.Millisecond) {
			return repeated, fmt.Errorf("%d jobs are not stored: %w", len(failed), cause)
		}
		pending, repeated = failed, repeated+len(failed)
	}
}
