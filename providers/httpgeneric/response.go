package httpgeneric

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/config"
)

const (
	// maxValue bounds an id or a code. A longer one is a path or a pattern that has
	// caught something else, perhaps the message.
	maxValue = 128
	// maxParts is as many parts as an SMS can have.
	maxParts = 255
)

// answer is what the body of a response says. It may be neither refused nor accepted.
type answer struct {
	// ids has one id for the message, or one for each part.
	ids               []string
	code              string
	refused, accepted bool
	// decided says that response.status refuses, and not only a code.
	decided bool
	// partly says that some parts were accepted although another was refused.
	partly bool
	// unnamed counts the accepted parts that lack the id which others have.
	unnamed int
}

// part is what an answer says of one part of a message, or of all of it.
type part struct {
	id, status, code string
	// listed says that it is one of several elements, each with a place for an id.
	listed bool
}

// extractor finds the parts in a body, if that has the expected format.
type extractor func(body []byte) (parts []part, readable bool)

type responseReader struct {
	extract  extractor
	accepted []string
	wantsID  bool
}

func newResponseReader(cfg config.CustomResponse) (*responseReader, error) {
	r := &responseReader{accepted: cfg.Accepted, wantsID: cfg.ID != ""}
	var err error
	switch parse, structured := parsers[cfg.Format]; {
	case len(cfg.Accepted) > 0 && cfg.Code == "" && cfg.Status == "":
		err = errors.New("response.code: is required with response.accepted")
	case len(cfg.Accepted) == 0 && cfg.Status != "":
		err = errors.New("response.accepted: is required with response.status")
	case structured:
		r.extract, err = pathExtractor(cfg, parse)
	case cfg.Format == "text", cfg.Format == "" && cfg.ID == "" && cfg.Code == "" && cfg.Status == "":
		r.extract, err = patternExtractor(cfg)
	default:
		err = errors.New("response.format: want json, xml or text")
	}
	return r, err
}

// read takes a body as an acceptance on the best evidence that the configuration
// describes: an accepted status or code, or an id, or else the mere lack of an error code.
func (r *responseReader) read(body []byte) (a answer) {
	parts, readable := r.extract(body)
	taken := false
	for _, p := range parts {
		hasID := p.id != "" && len(p.id) <= maxValue && !strings.Contains(p.id, "\n")
		if hasID {
			a.ids = append(a.ids, p.id)
		}
		switch word := cmp.Or(p.status, p.code); {
		case word == "":
			taken = taken || hasID
		case slices.Contains(r.accepted, word):
			if taken = true; p.listed && !hasID {
				a.unnamed++
			}
		case !a.refused:
			a.refused, a.decided, a.code = true, p.status != "", clip(cmp.Or(p.code, p.status))
		}
	}
	a.partly = a.refused && taken
	a.accepted = !a.refused && len(a.ids)+a.unnamed <= maxParts && (taken || readable && !r.wantsID && len(r.accepted) == 0)
	return a
}

func clip(code string) string { return strings.ToValidUTF8(code[:min(len(code), maxValue)], "") }

// zip makes a part of the nth values. A lone status or code is that of all.
func zip(ids, statuses, codes []string) []part {
	nth := func(values []string, i int, loneIsForAll bool) string {
		switch {
		case loneIsForAll && len(values) == 1:
			return strings.TrimSpace(values[0])
		case i < len(values):
			return strings.TrimSpace(values[i])
		}
		return ""
	}
	parts := make([]part, max(len(ids), len(statuses), len(codes)))
	for i := range parts {
		parts[i] = part{id: nth(ids, i, false), status: nth(statuses, i, true), code: nth(codes, i, true)}
	}
	return parts
}

func pathExtractor(cfg config.CustomResponse, parse func([]byte) ([]node, error)) (extractor, error) {
	fp := &fieldParser{section: "response", format: cfg.Format}
	id, status, code := fp.parse("id", cfg.ID), fp.parse("status", cfg.Status), fp.parse("code", cfg.Code)
	return func(body []byte) (parts []part, readable bool) {
		top, err := parse(body)
		paths := []path{id.pathIn(top), status.pathIn(top), code.pathIn(top)}
		// Where each part is an element with values of its own, some may lack one.
		stem := commonStem(paths)
		elements := stem.follow(top)
		for _, element := range elements {
			var values [3][]string
			for i, p := range paths {
				if p != nil {
					values[i] = nodeRecord{element}.at(place{path: p[len(stem):]})
				}
			}
			found := zip(values[0], values[1], values[2])
			if len(elements) > 1 && len(found) == 1 {
				found[0].listed = true
			}
			parts = append(parts, found...)
		}
		return parts, err == nil
	}, fp.err()
}

// pathIn returns the first of a field's paths that leads to a value, or nil.
func (f field) pathIn(top []node) path {
	for _, p := range f {
		if slices.ContainsFunc(nodeRecord(top).at(p), func(value string) bool { return strings.TrimSpace(value) != "" }) {
			return p.path
		}
	}
	return nil
}

// commonStem returns the steps with which all the paths begin, other than nil ones.
// An index is never parted from the step whose nodes it counts.
func commonStem(paths []path) path {
	paths = slices.DeleteFunc(slices.Clone(paths), func(p path) bool { return p == nil })
	if len(paths) == 0 {
		return nil
	}
	for n := len(paths[0]); n >= 0; n-- {
		if !slices.ContainsFunc(paths, func(p path) bool {
			return len(p) < n || !slices.Equal(p[:n], paths[0][:n]) || n > 0 && len(p) > n && isIndex(p[n])
		}) {
			return paths[0][:n]
		}
	}
	return nil
}

func isIndex(step string) bool {
	_, err := strconv.Atoi(step)
	return err == nil
}

func patternExtractor(cfg config.CustomResponse) (extractor, error) {
	id, idErr := parsePattern("response.id", cfg.ID)
	status, statusErr := parsePattern("response.status", cfg.Status)
	code, codeErr := parsePattern("response.code", cfg.Code)
	return func(body []byte) ([]part, bool) {
		body = bytes.TrimSpace(bytes.TrimPrefix(body, byteOrderMark))
		return zip(groups(id, body), groups(status, body), groups(code, body)), true
	}, errors.Join(idErr, statusErr, codeErr)
}

// parsePattern returns nil for an empty source.
func parsePattern(key, source string) (*regexp.Regexp, error) {
	if source == "" {
		return nil, nil
	}
	pattern, err := regexp.Compile(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	if pattern.NumSubexp() != 1 {
		return nil, fmt.Errorf(`%s: want a regular expression with one group, such as ^OK (\d+)`, key)
	}
	return pattern, nil
}

// groups returns the group of the first match, or of each if the pattern is one for lines.
func groups(pattern *regexp.Regexp, body []byte) (values []string) {
	if pattern == nil {
		return nil
	}
	n := 1
	if strings.HasPrefix(pattern.String(), "(?m)") {
		n = maxParts + 1
	}
	for _, m := range pattern.FindAllSubmatch(body, n) {
		values = append(values, string(m[1]))
	}
	return values
}
