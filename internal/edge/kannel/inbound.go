package kannel

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"
	"unicode"

	"go.uber.org/zap"
	"golang.org/x/net/html"

	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/edge/webhook"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

// receive calls an app's URL with an inbound message, and sends the answer back.
func (f *Front) receive(ctx context.Context, a *apps.App, n webhook.Notice) *webhook.Refusal {
	template := string(cmp.Or(a.KannelGetURL, a.KannelPostURL))
	if template == "" {
		return reloading
	}
	var in message.Inbound
	_ = json.Unmarshal(n.Data, &in) // smsq wrote it
	m := &sms{
		id:  uuidOf(in.Provider, in.ID, in.At.Format(time.RFC3339Nano)),
		app: a.Name, provider: in.Provider, subscriber: in.From, own: in.To, at: in.At, text: in.Text,
		ucs2: tellsCoding(template) && !smstext.Fits(in.Text, message.GSM7),
	}
	req, err := m.request(ctx, template, a.KannelPostURL != "")
	if err != nil {
		return malformed
	}
	var contentType string
	var body []byte
	refusal := f.caller.Call(req, func(resp *http.Response) (err error) {
		contentType = resp.Header.Get("Content-Type")
		body, err = io.ReadAll(io.LimitReader(resp.Body, webhook.MaxAnswer+1))
		return err
	})
	if refusal != nil || !a.KannelReplies || !a.May(apps.Send) {
		return refusal
	}

	text, err := replyText(contentType, body)
	if text != "" {
		// The id follows from the message, so a call that is repeated sends nothing more.
		err = f.reply(ctx, a, message.Job{ID: "reply-" + m.id, To: in.From, From: in.To, Text: text, Provider: in.Provider})
		if _, forGood := errors.AsType[*message.Error](err); err != nil && !forGood {
			return &webhook.Refusal{Why: "cannot store the reply: " + err.Error()}
		}
	}
	if err != nil {
		f.Log.Warn("cannot send an app's answer to an inbound message as a reply", zap.String("app", a.Name), zap.Error(err))
	}
	return nil
}

func (m *sms) request(ctx context.Context, template string, post bool) (*http.Request, error) {
	if !post {
		return http.NewRequestWithContext(ctx, http.MethodGet, m.fill(template), nil)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, m.fill(template), strings.NewReader(m.encoded(m.text)))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "text/plain; charset="+m.either("UTF-8", "UTF-16BE"))
	for name, value := range map[string]string{
		"From": m.subscriber, "To": m.own, "Time": m.at.UTC().Format(time.DateTime), "SMSC": m.provider, "Coding": m.either("0", "2"), "Service": m.app,
	} {
		// A provider's sender may hold anything, and a header may not.
		req.Header.Set("X-Kannel-"+name, strings.Join(strings.FieldsFunc(value, unicode.IsControl), " "))
	}
	return req, nil
}

// tellsCoding reports whether a URL lets its app know that a text is in UTF-16BE.
func tellsCoding(template string) bool {
	template = strings.ReplaceAll(template, "%%", "")
	return strings.Contains(template, "%c") || strings.Contains(template, "%C")
}

// reply goes back the way that the message came, as far as the app and the provider can do that.
func (f *Front) reply(ctx context.Context, a *apps.App, j message.Job) error {
	if f.Table().Account(j.Provider) == nil {
		j.Provider = ""
	}
	if _, refusal := a.Admit(j); refusal != nil {
		j.From = ""
	}
	return f.Apps.Send(ctx, a, j)
}

var errLongAnswer = errors.New("it is larger than 64 KiB")

// replyText returns the text of an answer, if it is plain text or HTML.
func replyText(contentType string, body []byte) (string, error) {
	kind, options, _ := mime.ParseMediaType(contentType)
	if kind != "text/plain" && kind != "text/html" {
		return "", nil
	}
	if len(body) > webhook.MaxAnswer {
		return "", errLongAnswer
	}
	text, err := decode(string(body), charsetOf(string(body), options))
	if kind == "text/html" {
		text = strings.Join(strings.FieldsFunc(withoutTags(text), isBlank), " ")
	}
	if strings.TrimFunc(text, isBlank) == "" {
		return "", err
	}
	return text, nil
}

func withoutTags(page string) string {
	var text strings.Builder
	code := false
	for tokens := html.NewTokenizer(strings.NewReader(page)); ; {
		switch kind := tokens.Next(); kind {
		case html.ErrorToken:
			return text.String()
		case html.TextToken:
			if !code {
				text.Write(tokens.Text())
			}
		default:
			name, _ := tokens.TagName()
			code = kind == html.StartTagToken && (string(name) == "style" || string(name) == "script")
		}
	}
}
