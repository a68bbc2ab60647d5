package smpp

import (
	"errors"
	"regexp"
	"time"
)

// RelativeTime writes d, which is under 100 days, in SMPP's relative form. Unlike
// the absolute form, it does not depend on the SMSC's clock agreeing with ours.
func RelativeTime(d time.Duration) string {
	s := int(d / time.Second)
	b := []byte("000000000000000R")
	for i, n := range [...]int{s / 86400, s / 3600 % 24, s / 60 % 60, s % 60} {
		b[4+2*i] += byte(n / 10)
		b[5+2*i] += byte(n % 10)
	}
	return string(b)
}

// AbsoluteTime writes t in SMPP's absolute form, in UTC.
func AbsoluteTime(t time.Time) string { return t.UTC().Format("060102150405") + "000+" }

var (
	timeForm   = regexp.MustCompile(`^\d{15}[-+R]$`)
	errBadTime = errors.New("must be YYMMDDhhmmsstnn and then +, - or R")
)

// ParseTime reads a time in either form. It returns the zero time for an empty one, and
// for a relative one of no length, which clients write for the same.
func ParseTime(s string, now time.Time) (time.Time, error) {
	if s == "" || s == RelativeTime(0) {
		return time.Time{}, nil
	}
	if !timeForm.MatchString(s) {
		return time.Time{}, errBadTime
	}
	pair := func(i int) int { return int(s[i]-'0')*10 + int(s[i+1]-'0') }
	if s[15] == 'R' {
		clock := time.Duration(pair(6)*3600+pair(8)*60+pair(10)) * time.Second
		return now.UTC().AddDate(pair(0), pair(2), pair(4)).Add(clock), nil
	}
	t, err := time.Parse("20060102150405", "20"+s[:12])
	// The standard stops at 12 hours, and the world's zones at 14.
	offset := time.Duration(pair(13)) * 15 * time.Minute
	if err != nil || offset > 14*time.Hour {
		return time.Time{}, errBadTime
	}
	if s[15] == '+' {
		offset = -offset
	}
	return t.Add(offset + time.Duration(s[12]-'0')*time.Second/10), nil
}
