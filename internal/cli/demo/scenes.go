package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/sim/simhost"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// patience bounds each scene. One that goes well takes about a second at most.
const patience = 30 * time.Second

// A scene plays one message, and writes down its journey as far as it gets. An
// error says that it did not end as it should.
type scene struct {
	title string
	play  func(context.Context, *Demo, *journey) error
}

// The routes go by country, so a number's country picks its provider.
var scenes = []scene{
	{"A one-time code over SMPP", sending{
		id: "code", to: "+12025550123", text: "Your code is 481516", via: "smpp", ends: message.Delivered,
	}.play},
	{"A long text in Cyrillic", sending{
		id: "long", to: "+359881234567", via: "smpp", ends: message.Delivered,
		text: "Вашата поръчка 1042 е изпратена и ще пристигне утре между 10:00 и 14:00. " +
			"Куриерът ще ви се обади един час по-рано. Благодарим ви, че избрахте Acme!",
	}.play},
	{"Throttled, then delivered", sending{
		id: "throttled", to: "+12029990003", text: "Your parcel is on its way", via: "smpp",
		meets: message.ReasonThrottled, ends: message.Delivered,
	}.play},
	{"A handset that is switched off", sending{
		id: "absent", to: "+12029990001", text: "Your table is ready", via: "smpp",
		meets: message.ReasonAbsentSubscriber, ends: message.Undelivered,
	}.play},
	{"A number that cannot exist", sending{
		id: "invalid", to: "+1202555", text: "Hello?", meets: message.ReasonInvalidNumber, ends: message.Rejected,
	}.play},
	{"Rapporto: its own dialect of SMPP", sending{
		id: "rapporto", to: "+79161234567", text: "Ваш код: 2342", via: "rapporto", ends: message.Delivered,
	}.play},
	{"Kcell: REST, with the receipt by callback", sending{
		id: "kcell", to: "+77015550101", text: "Тапсырысыңыз дайын", via: "kcell", ends: message.Delivered,
	}.play},
	{"SMS Centre: XML, with the receipt by polling", sending{
		id: "smscentre", to: "+380501234567", text: "Ваше замовлення готове", via: "smscentre", ends: message.Delivered,
	}.play},
	{"KeepSMS: REST, in the Portuguese GSM alphabet", sending{
		id: "keepsms", to: "+351912345678", text: "A sua encomenda já está a caminho", via: "keepsms", ends: message.Delivered,
	}.play},
	{"A subscriber writes back", playInbound},
	{"A premium SMS is answered and paid for", playPremium},
	{"A silent provider is routed around", playSilent},
}

// sending is a job, and what should become of it.
type sending struct {
	id, to, text string
	via          string
	meets        message.Reason
	ends         message.Status
}

func (s sending) play(ctx context.Context, d *Demo, j *journey) error {
	j.address, j.text = "to "+s.to, s.text
	id, err := d.sms.Send(ctx, message.Job{ID: "demo-" + s.id, To: s.to, Text: s.text})
	if err != nil {
		return err
	}
	var last message.Event
	var met []message.Reason
	for e, err := range d.sms.Follow(ctx, id) {
		if err != nil {
			return fmt.Errorf("no final event: %w", err)
		}
		j.add(e)
		if last = e; e.Error != nil {
			met = append(met, e.Error.Reason)
		}
	}
	switch {
	case last.Status != s.ends:
		return fmt.Errorf("it should have ended as %s", s.ends)
	case last.Provider != s.via:
		return fmt.Errorf("it should have gone through %s", s.via)
	case s.meets != "" && !slices.Contains(met, s.meets):
		return fmt.Errorf("it should have met %s", s.meets)
	case s.via != "" && d.textAccepted(s.to) != s.text:
		return fmt.Errorf("the provider got %q", d.textAccepted(s.to))
	}
	return nil
}

// textAccepted joins the parts that the simulators have taken for a number.
func (d *Demo) textAccepted(to string) string {
	parts := slices.DeleteFunc(d.sims.Accepted(), func(a simhost.Accepted) bool { return "+"+a.To != to })
	slices.SortFunc(parts, func(a, b simhost.Accepted) int { return a.Part - b.Part })
	var text strings.Builder
	for _, p := range parts {
		text.WriteString(p.Text)
	}
	return text.String()
}

func playInbound(ctx context.Context, d *Demo, j *journey) error {
	sms := simhost.SMS{From: "+12025550123", To: "2320", Text: "Thanks, got it 👍"}
	var got message.Inbound
	if _, err := d.receive(ctx, j, "smpp", sms, subject.Default.Inbound("smpp"), &got); err != nil {
		return err
	}
	j.steps = []step{{name: "received"}, {name: "published on " + subject.Default.Inbound("smpp"), tone: good}}
	if got.From != sms.From || got.Text != sms.Text {
		return fmt.Errorf("the application got %q from %s", got.Text, got.From)
	}
	return nil
}

const premiumReply = "Your pass is active"

func playPremium(ctx context.Context, d *Demo, j *journey) error {
	sms := simhost.SMS{From: "+380501234567", To: "2320", Text: "2183 day pass"}
	var payment message.Payment
	reply, err := d.receive(ctx, j, "premium", sms, subject.Default.Payment("premium"), &payment)
	if err != nil {
		return err
	}
	j.steps = []step{{name: "received"}, {name: fmt.Sprintf("answered %q", reply.Text)}}
	if reply.Text != premiumReply || !payment.Paid || payment.SMSID != reply.SMSID {
		return fmt.Errorf("it should have been answered %q and paid", premiumReply)
	}
	j.steps = append(j.steps, step{name: "paid " + payment.Price + " " + payment.Currency, tone: good})
	return nil
}

// receive has a subscriber send an SMS, and reads what smsq then publishes on a subject.
func (d *Demo) receive(ctx context.Context, j *journey, provider string, sms simhost.SMS, on string, into any) (*simhost.Reply, error) {
	j.address, j.text, j.way = "from "+sms.From, sms.Text, provider
	p, err := d.sims.Provider(provider)
	if err != nil {
		return nil, err
	}
	sub, err := d.nc.SubscribeSync(on)
	if err != nil {
		return nil, err
	}
	defer func() { _ = sub.Unsubscribe() }()
	if err := d.nc.FlushWithContext(ctx); err != nil {
		return nil, err
	}
	reply, err := p.Inject(ctx, sms)
	if err != nil {
		return nil, err
	}
	msg, err := sub.NextMsgWithContext(ctx)
	if err != nil {
		return nil, fmt.Errorf("nothing came on %s: %w", on, err)
	}
	return reply, json.Unmarshal(msg.Data, into)
}

// answerPremium is the demo's application. It sells the same to everyone.
func (d *Demo) answerPremium() error {
	reply, err := json.Marshal(message.PremiumReply{Text: premiumReply})
	if err == nil {
		_, err = d.nc.Subscribe(subject.Default.Premium("*"), func(msg *nats.Msg) { _ = msg.Respond(reply) })
	}
	return err
}
