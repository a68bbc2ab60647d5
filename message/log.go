package message

import (
	"encoding/json"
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
	Cost json.Number `json:"cost"`
}

// Campaign is the totals of the jobs that share a campaign's name.
type Campaign struct {
	Name string `json:"name"`
	App  string `json:"app,omitempty"`
	Totals
	// Updated is about when its latest event was stored.
	Updated time.Time `json:"updated"`
}
