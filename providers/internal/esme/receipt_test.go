package esme

import (
	"strings"
	"testing"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/message"
)

func TestOnlyAnSMSCsOwnWordOverrulesTheTLV(t *testing.T) {
	m, err := newMeanings(config.SMPPTables{ReceiptStates: map[string]message.Status{"ACCEPTD": message.Delivered, "DND": message.Undelivered}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for word, want := range map[string]message.Status{"DND": message.Undelivered, "ACCEPTD": message.Unknown, "NOVEL": message.Unknown} {
		if got, _ := m.receipt(smpp.Receipt{State: "UNKNOWN", Overruled: word}); got.Status != want {
			t.Errorf("%s: got %s, want %s", word, got.Status, want)
		}
	}
}

func TestOneMeaningInTwoSpellings(t *testing.T) {
	for key, tables := range map[string]config.SMPPTables{
		"receipt_states":  {ReceiptStates: map[string]message.Status{"dnd": message.Delivered, "DND": message.Undelivered}},
		"receipt_reasons": {ReceiptReasons: map[string]message.Reason{"6": message.ReasonOther, "006": message.ReasonBlocked}},
	} {
		if _, err := newMeanings(tables, nil); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
