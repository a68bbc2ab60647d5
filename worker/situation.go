package worker

import (
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/router"
)

// standing returns a provider's present name and who has it, and its account if
// this replica does.
func (w *Worker) standing(provider string) (string, job.Standing, *router.Account) {
	if account := w.opts.Chooser.Table().Account(provider); account != nil {
		return account.Config.Name, job.Here, account
	}
	view := w.opts.Pool.View()
	switch heir := view.Heir(provider); {
	case view.Wanted(provider):
		return provider, job.Elsewhere, nil
	case heir != "":
		return heir, job.Elsewhere, nil
	}
	return provider, job.Departed, nil
}

// situation returns what a job's next transition depends on.
func (w *Worker) situation(t *job.Ticket, canceled bool, now time.Time) job.Situation {
	name, standing, account := w.standing(t.State.Provider)
	return job.Situation{
		OptedOut: w.opts.OptOuts.Rejects(t.State.To), Canceled: canceled, Provider: name, Standing: standing,
		Terms: w.terms(t, account), Available: w.opts.Pool.Available(name), Outranked: w.opts.Chooser.Outranked(t),
		Opens:  w.opts.Chooser.Opens(t, now),
		Choose: func() (job.Choice, *message.Error) { return w.opts.Chooser.Choose(t) },
		Sooner: func(other string) bool {
			return w.opts.Chooser.Sooner(other, name, t.Job.Priority.Level(), now.Sub(t.State.At))
		},
	}
}

// terms returns the rules for a job at an account, which is nil if this replica
// does not have the job's provider.
func (w *Worker) terms(t *job.Ticket, account *router.Account) job.Terms {
	terms := job.Terms{HasOther: func(refused []string) bool { return w.opts.Chooser.HasOther(t, refused) }}
	if account == nil {
		terms.Sending = new(job.DepartedSettings())
		return terms
	}
	terms.Sending = &account.Config.Sending
	_, terms.CanFind = account.Sender.(providers.Finder)
	if echoer, ok := account.Sender.(providers.Echoer); ok {
		terms.EchoesRef = !terms.CanFind && terms.Receipts && echoer.EchoesRef()
	}
	return terms
}

// termsOf returns the rules for a job at its provider.
func (w *Worker) termsOf(t *job.Ticket) job.Terms {
	return w.terms(t, w.opts.Chooser.Table().Account(t.State.Provider))
}
