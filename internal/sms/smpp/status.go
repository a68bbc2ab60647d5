package smpp

import (
	"errors"
	"fmt"
)

// Status is a command_status. As an error, it is a refusal.
type Status uint32

// What a server refuses with. The standard's names start with ESME_R.
const (
	BadMessageLength Status = 0x01 // INVMSGLEN
	BadPriority      Status = 0x06 // INVPRTFLG
	SystemError      Status = 0x08 // SYSERR
	BadSource        Status = 0x0A // INVSRCADR
	BadDest          Status = 0x0B // INVDSTADR
	BadMessageID     Status = 0x0C // INVMSGID
	BindFailed       Status = 0x0D // BINDFAIL
	BadPassword      Status = 0x0E // INVPASWD
	CancelFailed     Status = 0x11 // CANCELFAIL
	QueueFull        Status = 0x14 // MSGQFUL
	BadESMClass      Status = 0x43 // INVESMCLASS
	SubmitFailed     Status = 0x45 // SUBMITFAIL
	Throttled        Status = 0x58 // THROTTLED
	BadSchedule      Status = 0x61 // INVSCHED
	BadValidity      Status = 0x62 // INVEXPIRY
	QueryFailed      Status = 0x67 // QUERYFAIL
	BadTLVs          Status = 0xC0 // INVOPTPARSTREAM
	ForbiddenTLV     Status = 0xC1 // OPTPARNOTALLWD
	BadTLVValue      Status = 0xC4 // INVOPTPARAMVAL
	// BadCoding, INVDCS, is from SMPP 5.0. Version 3.4 has no word for it.
	BadCoding Status = 0x104
)

const (
	statusOK             Status = 0x00
	statusBadLength      Status = 0x02
	statusBadCommand     Status = 0x03
	statusNotBound       Status = 0x04
	statusAlreadyBound   Status = 0x05
	statusTemporaryError Status = 0x64
	statusPermanentError Status = 0x65
	statusRejected       Status = 0x66
	statusUnknownError   Status = 0xFF
)

// Code returns the status in the notation of error tables, such as "0x58".
func (s Status) Code() string { return fmt.Sprintf("0x%02X", uint32(s)) }

func (s Status) Error() string { return "command_status " + s.Code() }

// Because returns an error that wraps the status, and says why.
func (s Status) Because(why string) error { return fmt.Errorf("%w: %s", s, why) }

// ForGood reports whether a client that refuses a deliver_sm so wants no repeat of it.
func (s Status) ForGood() bool { return s == statusPermanentError || s == statusRejected }

// StatusOf returns the status that answers a request which ended in err: the one that err
// wraps, or else SystemError.
func StatusOf(err error) Status {
	if err == nil {
		return statusOK
	}
	if status, ok := errors.AsType[Status](err); ok {
		return status
	}
	return SystemError
}
