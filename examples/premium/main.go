// Premium is an example application that sells access by premium SMS. A
// subscriber texts "2183+<account>"; the account is unlocked once the SMS is paid.
//
//	go run ./examples/premium -nats nats://127.0.0.1:4222
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/message"
)

func main() {
	url := flag.String("nats", nats.DefaultURL, "the NATS server that smsq uses")
	flag.Parse()
	if err := run(*url); err != nil {
		log.Fatal(err)
	}
}

func run(url string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	nc, err := nats.Connect(url, nats.MaxReconnects(-1))
	if err != nil {
		return err
	}
	defer nc.Close()

	err = open(ctx, nc, func(account, smsID string) error {
		_, err := fmt.Printf("unlocked account %q, paid by SMS %s\n", account, smsID)
		return err
	})
	if err != nil {
		return err
	}
	log.Print("waiting for premium SMS")
	<-ctx.Done()
	return nil
}

// unlockFunc grants the service. After a crash it can be called again with the
// same smsID, so a real one keeps that id in the same transaction.
type unlockFunc func(account, smsID string) error

// open answers requests and follows payments until nc is closed.
func open(ctx context.Context, nc *nats.Conn, unlock unlockFunc) error {
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	// A durable consumer also gets the payments that came while we were down.
	payments, err := js.CreateOrUpdateConsumer(ctx, "SMS_INBOUND", jetstream.ConsumerConfig{
		Durable:       "premium-example",
		FilterSubject: "sms.payment.*",
	})
	if err != nil {
		return fmt.Errorf("following payments (has smsq run on this server?): %w", err)
	}
	if _, err := payments.Consume(func(msg jetstream.Msg) { report(settle(msg, unlock)) }); err != nil {
		return err
	}
	// In a queue group, one instance of the application gets each request.
	if _, err := nc.QueueSubscribe("sms.premium.*", "premium-example", func(msg *nats.Msg) { report(answer(msg)) }); err != nil {
		return err
	}
	return nc.Flush()
}

// answer grants nothing: the subscriber may turn out to have no money.
func answer(msg *nats.Msg) error {
	var req message.PremiumRequest
	if err := json.Unmarshal(msg.Data, &req); err != nil {
		return err
	}
	reply := message.PremiumReply{Text: "Thank you. Your account opens as soon as the payment clears."}
	if accountOf(req) == "" {
		reply = message.PremiumReply{Text: "Please send 2183+ and your account number.", Error: true}
	}
	data, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	return msg.Respond(data)
}

func settle(msg jetstream.Msg, unlock unlockFunc) error {
	var p message.Payment
	if err := json.Unmarshal(msg.Data(), &p); err != nil {
		return msg.TermWithReason(err.Error())
	}
	account := accountOf(p.PremiumRequest)
	switch {
	case !p.Paid:
		log.Printf("SMS %s was not paid", p.SMSID)
	case p.Test:
		log.Printf("SMS %s came from the test form", p.SMSID)
	case account == "":
		log.Printf("SMS %s was paid but names no account; refund it", p.SMSID)
	default:
		if err := unlock(account, p.SMSID); err != nil {
			return err // unacknowledged, the payment comes again
		}
	}
	return msg.Ack()
}

func accountOf(req message.PremiumRequest) string {
	_, account, _ := strings.Cut(req.Text, "+")
	return strings.TrimSpace(account)
}

func report(err error) {
	if err != nil {
		log.Print(err)
	}
}
