package httpgeneric

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/config"
)

var errSignature = errors.New("the signature is missing or wrong")

// scheme is one vendor's way to sign its calls to the hook.
type scheme struct {
	// verify reports whether a call is signed under key. urls are the addresses that the
	// provider may have been given, without the query.
	verify func(key []byte, c *call, urls []string) bool
	// decodeKey is nil where the key is used as it is written.
	decodeKey func(string) ([]byte, error)
	// byPassword says that the vendor signs every call, by default with the password.
	// Other schemes are checked only where a signing_key is set.
	byPassword bool
	signsURL   bool
}

var schemes = map[string]scheme{
	"twilio":      {verify: verifyTwilio, byPassword: true, signsURL: true},
	"plivo":       {verify: verifyPlivo, byPassword: true, signsURL: true},
	"messagebird": {verify: verifyMessageBird, signsURL: true},
	"vonage":      {verify: verifyVonage},
	"sinch":       {verify: verifySinch},
	"telnyx":      {verify: verifyTelnyx, decodeKey: telnyxKey},
}

// signature checks the calls of one account.
type signature struct {
	scheme
	key                 []byte
	hookURL, hookSuffix string
}

// newSignature returns nil if calls are not to be checked.
func newSignature(cfg config.Provider) (*signature, error) {
	scheme, known := schemes[cfg.Signature]
	switch {
	case cfg.Signature == "" && cfg.SigningKey != "":
		return nil, errors.New("signature: is required with signing_key")
	case cfg.Signature != "" && !known:
		return nil, fmt.Errorf("signature: want one of %s", strings.Join(slices.Sorted(maps.Keys(schemes)), ", "))
	case cfg.HookToken == "", cfg.SigningKey == "" && !scheme.byPassword:
		return nil, nil
	case cfg.SigningKey == "" && (cfg.Password == "" || cmp.Or(cfg.Account, cfg.Login) != cfg.Login):
		return nil, errors.New("signing_key: is required unless password is the account's own token, which signs the callbacks")
	case scheme.signsURL && cfg.HookURL == "":
		return nil, errors.New("hook_token: needs http.public_url, because the provider signs the address that it calls")
	}
	key := string(cmp.Or(cfg.SigningKey, cfg.Password))
	s := &signature{scheme, []byte(key), string(cfg.HookURL), cfg.Request.HookSuffix}
	if scheme.decodeKey != nil {
		var err error
		if s.key, err = scheme.decodeKey(key); err != nil {
			return nil, fmt.Errorf("signing_key: %w", err)
		}
	}
	return s, nil
}

func (s *signature) check(c *call) error {
	switch {
	case s.verify(s.key, c, s.urls(c)):
		return nil
	case s.signsURL:
		return fmt.Errorf("%w; check the key, and that http.public_url is the address that the provider has", errSignature)
	}
	return fmt.Errorf("%w; check signing_key and this machine's clock", errSignature)
}

// urls come from the configuration and not from Host, which a proxy changes. Only
// the path may differ, by a former name or a last slash.
func (s *signature) urls(c *call) []string {
	urls := []string{s.hookURL}
	if i := strings.LastIndex(s.hookURL, "/hooks/"); i >= 0 {
		urls = append(urls, s.hookURL[:i]+c.URL.Path)
	}
	if strings.HasPrefix(s.hookSuffix, "#") { // a call does not show its fragment
		urls = append(urls, s.hookURL+s.hookSuffix)
	}
	return slices.Compact(urls)
}
