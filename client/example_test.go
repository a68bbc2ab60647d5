package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/message"
)

var (
	ctx = context.Background()
	sms *client.Client
)

func Example() {
	nc, err := nats.Connect(nats.DefaultURL)
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	final, err := client.New(nc).SendAndWait(ctx, message.Job{
		ID: "order-1042", To: "+77015550101", Text: "Your code is 481516",
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(final.Status)
}

func ExampleClient_SendAll() {
	jobs := []message.Job{
		{ID: "sale-1", To: "+77015550101", Text: "Sale today", Priority: message.Bulk},
		{ID: "sale-2", To: "+77015550102", Text: "Sale today", Priority: message.Bulk},
	}
	for id, err := range sms.SendAll(ctx, slices.Values(jobs)) {
		if err != nil {
			log.Printf("%s is not stored: %v", id, err)
		}
	}
}

func ExampleClient_Cancel() {
	switch _, err := sms.Cancel(ctx, "reminder-7"); {
	case errors.Is(err, client.ErrTooLate):
		fmt.Println("already on its way")
	case err != nil:
		log.Fatal(err)
	}
}

func ExampleClient_Follow() {
	for event, err := range sms.Follow(ctx, "order-1042") {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(event.At, event.Status)
	}
}

func ExampleClient_Inbound() {
	feed, err := sms.Inbound(ctx, "")
	if err != nil {
		log.Fatal(err)
	}
	defer feed.Close()
	for {
		in, err := feed.Next(ctx)
		if err != nil {
			return
		}
		fmt.Println(in.From, in.Text)
	}
}
