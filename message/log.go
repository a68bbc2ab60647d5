package message

import (
	"time"
)

// The number of messages on a page of the log: unless a query says otherwise, and at most.
const (
	DefaultPageSize = 100
	MaxPageSize     = 1000
)

// Query chooses jobs from the log. A job must meet every condition that is set.
type Query struct {
	// To may be written in any form that a job's may.
	To       string `json:"to,omitempty"`
	Campaign string `json:"campaign,omitempty"`
	Tag      string `json:"tag,omitempty"`
	App      string `json:"app,omitempty"`
	// Status and Provider are those of the job's latest event.
	Status   Status `json:"status,omitempty"`
	Provider string `json:"provider,omitempty"`
	// Since and Until bound when smsq took the job in. Until itself is left out.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`

	Limit int `json:"limit,omitempty"`
	// Cursor is the Next of the page before.
	Cursor string `json:"cursor,omitempty"`
}

// Page has the latest event of some jobs, newest job first.
type Page struct {
	Messages []Event `json:"messages"`
	// Next is empty on the last page. The work for one page is bounded, so a page may be
	// short or empty and still have a next.
	Next string `json:"next,omitempty"`
	// Reached is when the oldest job that was looked at was taken in, if there is a next.
	Reached time.Time `json:"reached,omitzero"`
}

// Totals counts some jobs by each one's latest event.
type Totals struct {
	// Total counts the jobs, and Open those of them that have not ended.
	Total    int64            `json:"total"`
	Open     int64            `json:"open"`
	Statuses map[Status]int64 `json:"statuses"`
	Reasons  map[Reason]int64 `json:"reasons"`
	Parts    int64            `json:"parts"`
	// Cost is an exact decimal, and 0 without prices.
	Cost Amount `json:"cost"`
}

// Campaign is the totals of the jobs that share a campaign's name.
type Campaign struct {
	Name string `json:"name"`
	App  string `json:"app,omitempty"`
	Totals
	// Updated is about when its latest event was stored.
	Updated time.Time `json:"updated"`
	// CanceledAt is when it was last canceled, which does not concern jobs published later.
	CanceledAt time.Time `json:"canceled_at,omitzero"`
}

// CampaignQuery chooses campaigns: those of App, or all if that is empty.
type CampaignQuery struct {
	App    string `json:"app,omitempty"`
	Limit  int    `json:"limit,omitempty"`
	Cursor string `json:"cursor,omitempty"`
}

// CampaignPage has some campaigns, the one with the latest event first. A campaign that
// gets an event moves to the front, so a walk through the pages can miss it.
type CampaignPage struct {
	Campaigns []Campaign `json:"campaigns"`
	Next      string     `json:"next,omitempty"`
}

// InboundQuery chooses among subscribers' past messages.
type InboundQuery struct {
	// From is a number in any form, or a sender as the provider wrote it.
	From string `json:"from,omitempty"`
	App  string `json:"app,omitempty"`
	// Since and Until bound when smsq stored the message. Until itself is left out.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`

	Limit  int    `json:"limit,omitempty"`
	Cursor string `json:"cursor,omitempty"`
}

// InboundPage has some of subscribers' messages, newest first. Next and Reached are as in a [Page].
type InboundPage struct {
	Messages []Inbound `json:"messages"`
	Next     string    `json:"next,omitempty"`
	Reached  time.Time `json:"reached,omitzero"`
}
