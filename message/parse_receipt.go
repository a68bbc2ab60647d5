package message

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// ParseReceipt reads a receipt's JSON. The ids and the code may be strings or
// numbers. Unknown fields are ignored, and an unknown reason becomes ReasonOther.
func ParseReceipt(data []byte) (Receipt, error) {
	var r Receipt
	var fault error
	err := eachField(data, func(name []byte, value jsontext.Value) {
		if value.Kind() == 'n' || fault != nil {
			return
		}
		if err := r.set(string(name), value); err != nil {
			fault = fmt.Errorf("the receipt's %s %w", name, err)
		}
	})
	switch {
	case err != nil:
		return Receipt{}, fmt.Errorf("the receipt %w", err)
	case fault != nil:
		return Receipt{}, fault
	case r.ProviderID == "" && r.ID == "":
		return Receipt{}, errors.New("the receipt needs provider_id or id")
	case !slices.Contains([]Status{Delivered, Undelivered, Expired, Unknown, Pending}, r.Status):
		return Receipt{}, errors.New("the receipt's status must be delivered, undelivered, expired, unknown or pending")
	}
	return r, nil
}

func (r *Receipt) set(field string, v jsontext.Value) (err error) {
	var word string
	switch field {
	case "provider_id":
		r.ProviderID, err = readScalar(v, maxWordSize)
	case "id":
		r.ID, err = readScalar(v, maxWordSize) // with room for an app's name
	case "app": // other programs have a field of this name, so it is no reason to refuse the receipt
		r.App, _ = readScalar(v, maxWordSize)
	case "ref": // a hint, like "to"
		r.Ref, _ = readScalar(v, maxWordSize)
	case "status":
		word, err = readString(v, maxWordSize)
		r.Status = Status(word)
	case "at":
		r.At, err = readTime(v)
	case "to": // a hint, which is no reason to refuse the receipt
		r.To, _ = readScalar(v, maxWordSize)
	case "from":
		r.From, _ = readScalar(v, maxWordSize)
	case "code":
		r.Code, err = readScalar(v, maxWordSize)
	case "reason":
		word, err = readString(v, maxWordSize)
		if r.Reason = Reason(word); word != "" && !slices.Contains(Reasons(), r.Reason) {
			r.Reason = ReasonOther
		}
	case "message":
		r.Message, err = readString(v, MaxMetadataSize)
	}
	return err
}
