package store

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// Error codes of the JetStream API that nats.go does not name.
const (
	codeAccountExceeded  jetstream.ErrorCode = 10002
	codeNoPeers          jetstream.ErrorCode = 10005
	codeMaxConsumers     jetstream.ErrorCode = 10026
	codeMaxStreams       jetstream.ErrorCode = 10027
	codeSequenceNotFound jetstream.ErrorCode = 10043
	codeNoStorage        jetstream.ErrorCode = 10047
	codeInvalidStream    jetstream.ErrorCode = 10052
	codeDeleteFailed     jetstream.ErrorCode = 10057
	codeSubjectsOverlap  jetstream.ErrorCode = 10065
	codeNoReplicas       jetstream.ErrorCode = 10074
	codeStoreFailed      jetstream.ErrorCode = 10077
	codeServerFull       jetstream.ErrorCode = 10023
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeNoTier           jetstream.ErrorCode = 10120
	codeMaxAckPending    jetstream.ErrorCode = 10121
	codeMaxStreamBytes   jetstream.ErrorCode = 10122
	codeClusterConflict  jetstream.ErrorCode = 10164
)

func errorCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	return 0
}

// unfit returns an ErrUnfit that lists the faults, or nil if there are none.
func unfit(faults ...string) error {
	if len(faults) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrUnfit, strings.Join(faults, ". Also, "))
}

// Explain turns a refusal of the server's that waiting will not change into an ErrUnfit
// that says what to do. It returns other errors as they are.
func (s *Store) Explain(err error) error {
	api, ok := errors.AsType[*jetstream.APIError](err)
	if !ok {
		return err
	}
	noStorage := fmt.Sprintf("it cannot reserve %s for the streams; lower nats.max_bytes or raise its max_file_store", mebibytes(s.opts.MaxBytes))
	switch api.ErrorCode {
	case codeNoStorage:
		return unfit(noStorage)
	case codeNoPeers: // a server that is away may have the room
		if strings.Contains(api.Description, "insufficient storage") && !strings.Contains(api.Description, "offline") {
			return unfit(noStorage)
		}
	case codeNoReplicas:
		return unfit(fmt.Sprintf("nats.replicas is %d, but it is no cluster", s.opts.Replicas))
	case codeMaxConsumers:
		return unfit(fmt.Sprintf("a stream has all the consumers that max_consumers or default_max_consumers allows; "+
			"smsq needs %d for each provider, and one for each replica and webhook (%v)", Levels, err))
	case codeAccountExceeded, codeMaxStreams, codeInvalidStream, codeMaxBytesRequired, codeNoTier, codeMaxAckPending, codeMaxStreamBytes:
		return unfit(err.Error())
	}
	return err
}

// explain is Explain for a refusal to set up the stream.
func (st *stream) explain(err error) error {
	switch code := errorCode(err); {
	case code == codeSubjectsOverlap:
		return st.overlapped()
	case code == codeInvalidStream && st.Duplicates > 0 && strings.Contains(err.Error(), "server limit of"):
		// A shorter window would let a provider's repeat pass for a new message or payment.
		return unfit(fmt.Sprintf("its duplicate_window is %s, and smsq needs %s to drop repeated inbound messages and payments; "+
			"raise it, or shorten retention (it never needs less than 4h)", limitIn(err), st.Duplicates))
	}
	return st.store.Explain(err)
}

func (st *stream) overlapped() error {
	return unfit(fmt.Sprintf("another stream takes %s; choose another nats.prefix", st.Subjects[0]))
}

// limitIn returns the limit with which a refusal ends.
func limitIn(err error) string {
	_, limit, _ := strings.Cut(err.Error(), "limit of ")
	return limit
}

// refusedAckPending returns the max_ack_pending that an error names, or 0.
func refusedAckPending(err error) int {
	if errorCode(err) != codeMaxAckPending {
		return 0
	}
	limit, _ := strconv.Atoi(limitIn(err))
	return limit
}
