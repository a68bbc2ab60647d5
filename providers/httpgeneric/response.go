package httpgeneric

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/config"
)

// maxValue bounds an id or a code. A longer one is a path or a pattern that has
// caught something else, perhaps the message.
const maxValue = 128

// answer is what the body of a response says. It may be neither refused nor accepted.
type answer struct {
	id, code          string
	refused, accepted bool
}

// extractor finds the id and the code in a body, if that has the expected format.
type extractor func(body []byte) (id, code string, readable bool)

type responseReader struct {
	extract  extractor
	accepted []string
	wantsID  bool
}

func newResponseReader(cfg config.CustomResponse) (*responseReader, error) {
	r := &responseReader{accepted: cfg.Accepted, wantsID: cfg.ID != ""}
	var err error
	switch parse, structured := parsers[cfg.Format]; {
	case len(cfg.Accepted) > 0 && cfg.Code == "":
		err = errors.New("response.code: is required with response.accepted")
	case structured:
		r.extract, err = pathExtractor(cfg, parse)
	case cfg.Format == "text", cfg.Format == "" && cfg.ID == "" && cfg.Code == "":
		r.extract, err = patternExtractor(cfg)
	default:
		err = errors.New("response.format: want json, xml or text")
	}
	return r, err
}

// read takes a body as an acceptance on the best evidence that the configuration
// describes: an accepted code or an id, or else the mere lack of an error code.
func (r *responseReader) read(body []byte) answer {
	id, code, readable := r.extract(body)
	if len(id) > maxValue {
		id = ""
	}
	a := answer{id: id, code: clip(code)}
	if code != "" {
		a.accepted = slices.Contains(r.accepted, code)
		a.refused = !a.accepted
	} else {
		a.accepted = id != "" || (readable && !r.wantsID && len(r.accepted) == 0)
	}
	return a
}

func clip(code string) string { return strings.ToValidUTF8(code[:min(len(code), maxValue)], "") }

func pathExtractor(cfg config.CustomResponse, parse func([]byte) ([]node, error)) (extractor, error) {
	id, idErr := parsePath("response.id", cfg.ID)
	code, codeErr := parsePath("response.code", cfg.Code)
	return func(body []byte) (string, string, bool) {
		top, err := parse(body)
		return id.text(top...), code.text(top...), err == nil
	}, errors.Join(idErr, codeErr)
}

func patternExtractor(cfg config.CustomResponse) (extractor, error) {
	id, idErr := parsePattern("response.id", cfg.ID)
	code, codeErr := parsePattern("response.code", cfg.Code)
	return func(body []byte) (string, string, bool) {
		body = bytes.TrimSpace(bytes.TrimPrefix(body, byteOrderMark))
		return group(id, body), group(code, body), true
	}, errors.Join(idErr, codeErr)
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

func group(pattern *regexp.Regexp, body []byte) string {
	if pattern != nil {
		if m := pattern.FindSubmatch(body); m != nil {
			return string(bytes.TrimSpace(m[1]))
		}
	}
	return ""
}
