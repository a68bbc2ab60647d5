package config

import (
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/smsq-io/smsq/message"
)

var locationType = reflect.TypeFor[*time.Location]()

func (l *loader) decodeScalar(k key, n *yaml.Node, v reflect.Value) {
	if n.Kind != yaml.ScalarNode {
		l.fail(k, "must be a single value; quote one that starts with [ or {")
		return
	}
	text, err := expand(n.Value)
	if err == nil {
		err = setScalar(v, text)
	}
	if err != nil {
		l.fail(k, "%v", err)
	}
}

// reference matches the escape, a variable, or the start of a malformed one.
var reference = regexp.MustCompile(`\$\$\{|\$\{(?:[A-Za-z_]\w*\})?`)

// expand works on a parsed value, so a variable cannot change the file's structure.
func expand(text string) (expanded string, err error) {
	var unset []string
	expanded = reference.ReplaceAllStringFunc(text, func(ref string) string {
		switch ref {
		case "$${":
			return "${"
		case "${":
			err = errors.New("has a malformed ${VAR}; write $${ for a literal ${")
			return ""
		}
		name := ref[2 : len(ref)-1]
		value, ok := os.LookupEnv(name)
		if !ok {
			unset = append(unset, name)
		}
		return value
	})
	if len(unset) > 0 {
		err = fmt.Errorf("the environment does not set %s", strings.Join(unset, " or "))
	}
	return expanded, err
}

// setScalar's errors do not quote the text, which may be a misplaced secret.
func setScalar(v reflect.Value, text string) error {
	switch p := v.Addr().Interface().(type) {
	case *time.Duration:
		var d message.Duration
		if d.UnmarshalText([]byte(text)) != nil || d <= 0 {
			return errors.New("must be a positive duration with its unit, such as 30s, 5m, 12h or 3d")
		}
		*p = time.Duration(d)
	case *Size:
		return p.set(text)
	case **time.Location:
		zone, err := time.LoadLocation(text)
		if err != nil || text == "" {
			return errors.New("must be a time zone such as Asia/Almaty or UTC")
		}
		*p = zone
	case *bool:
		switch strings.ToLower(text) {
		case "true", "yes", "on":
			*p = true
		case "false", "no", "off":
			*p = false
		default:
			return errors.New("must be true or false")
		}
	case *int:
		n, err := strconv.ParseUint(strings.TrimSuffix(text, ".0"), 10, 31)
		if err != nil {
			return errors.New("must be a whole number, and not negative")
		}
		*p = int(n)
	case *uint8:
		n, err := strconv.ParseUint(text, 0, 8)
		if err != nil {
			return errors.New("must be a whole number from 0 to 255")
		}
		*p = uint8(n)
	case *float64:
		n, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(n) || n < 0 || n > 1e9 {
			return errors.New("must be a number from 0 to a billion")
		}
		*p = n
	default:
		v.SetString(text)
	}
	return nil
}

var sizeUnits = map[string]float64{
	"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
}

func (s *Size) set(text string) error {
	unit := strings.TrimLeft(text, "0123456789.")
	n, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	n *= sizeUnits[strings.ToLower(strings.TrimSpace(unit))]
	if err != nil || n < 1 || n > 1<<60 {
		return errors.New("must be a size such as 512MiB or 8GB")
	}
	*s = Size(n)
	return nil
}
