package kannel

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"unicode/utf8"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/message"
)

// Path is where sendsms is served.
const Path = "/cgi-bin/sendsms"

// ServeHTTP answers all requests to the front's listener.
func (f *Front) ServeHTTP(w http.ResponseWriter, req *http.Request) { f.sendsms(req).write(w) }

func (f *Front) sendsms(req *http.Request) *answer {
	if req.URL.Path != Path {
		return unknownPath
	}
	r, refusal := readRequest(req)
	if refusal != nil {
		return refusal
	}
	a, err := f.Apps.Login(req.Context(), req.RemoteAddr, r.values[pUser], r.values[pPassword])
	if errors.Is(err, apps.ErrLogin) {
		return unauthorized
	} else if err != nil {
		return tryLater
	}

	seed, repeated := f.doubts.seedFor(r)
	jobs, verdict := f.jobs(a, r, seed)
	if len(jobs) == 0 {
		return verdict
	}
	// A caller that hangs up does not leave some of its jobs unstored.
	outcomes, err := f.Apps.Store(context.WithoutCancel(req.Context()), jobs)
	if err == nil {
		return verdict
	}
	if len(outcomes) > 0 || repeated {
		f.doubts.keep(r, seed)
	}
	return tryLater
}

// jobs returns a request's jobs, whose ids follow from seed, and the answer for when they are
// stored. If any can be sent, it also returns those that cannot: Kannel has no answer for a
// part of a request, so their rejected events and reports must tell.
func (f *Front) jobs(a *apps.App, r *request, seed string) (jobs []message.Job, verdict *answer) {
	numbers, dropped, refusal := r.recipients()
	if refusal != nil {
		return nil, refusal
	}
	common, refusal := r.job(f.Now())
	if refusal != nil {
		return nil, refusal
	}
	common, fault := a.Admit(common)
	if fault != nil {
		return nil, refused(fault)
	}
	if f.Table().Account(r.values[pSMSC]) != nil {
		common.Provider = r.values[pSMSC]
	}

	seen := map[string]bool{}
	for _, number := range numbers {
		j := common
		j.ID, j.To = uuidOf(seed, number), number
		sender, outcome := f.plan(a, &j)
		if seen[j.To] {
			continue
		}
		if outcome == noSender {
			return nil, outcome // some providers would send it all the same
		}
		if j.Metadata, refusal = r.note(a, number, sender); refusal != nil {
			return nil, refusal
		}
		if seen[j.To] = true; verdict == nil || outcome.status == http.StatusAccepted && verdict != accepted {
			verdict = outcome
		}
		jobs = append(jobs, j)
	}
	if verdict.status != http.StatusAccepted {
		return nil, verdict
	}
	if dropped > 0 {
		f.Log.Warn("sendsms left out recipients that are no numbers", zap.String("app", a.Name), zap.Int("count", dropped))
	}
	return jobs, verdict
}

// plan checks a job and routes it, as intake will. It returns the sender that the job will have.
func (f *Front) plan(a *apps.App, j *message.Job) (sender string, _ *answer) {
	checked, fault := f.Apps.Check(a, *j)
	if fault != nil {
		return j.From, refused(fault)
	}
	*j = checked
	table := f.Table()
	decision, fault := table.Route(checked)
	if fault != nil {
		return j.From, refused(fault)
	}
	choice, fault := table.Choose(decision.Apply(checked), j.Deadline(f.Now()), decision.Providers, f.Available)
	if account := table.Accounts[cmp.Or(choice.Provider, decision.Providers[0])]; account != nil {
		if sender = cmp.Or(decision.From, account.Config.From); sender == "" {
			return "", noSender
		}
	}
	switch {
	case fault != nil:
		return sender, refused(fault)
	case choice.Available:
		return sender, accepted
	}
	return sender, queued
}

// note returns the metadata of a job that is to be reported on, and nothing for any other.
func (r *request) note(a *apps.App, to, sender string) ([]byte, *answer) {
	n := note{Mask: reportType(max(r.number(pDLRMask), 0)), URL: r.values[pDLRURL], To: to, From: sender}
	scheme, _, _ := strings.Cut(strings.ToLower(n.URL), "://")
	switch {
	case n.URL != "" && (scheme != "http" && scheme != "https" || !utf8.ValidString(n.URL)):
		return nil, misformed(pDLRURL)
	case n.Mask == 0 || n.URL == "" && a.KannelDLRURL == "":
		return nil, nil
	}
	if _, ok := n.address(a, &sms{app: a.Name, subscriber: to, own: sender, report: delivered}); !ok {
		return nil, notACallback
	}
	metadata := n.metadata()
	if len(metadata) > message.MaxMetadataSize {
		return nil, misformed(pDLRURL)
	}
	return metadata, nil
}
