package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sms/smpp"
)

// certify writes a new key and its certificate for loopback into one file, and returns
// the settings of a client that trusts only that.
func certify(t *testing.T, path string) *tls.Config {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	file := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...)
	check(t, os.WriteFile(path, file, 0o600))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(file)
	return &tls.Config{RootCAs: roots, ServerName: "127.0.0.1"}
}

func TestEveryListenerSpeaksTLSAndAReloadRenewsItsCertificate(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "pair.pem")
	first := certify(t, path)
	r := apptest.Start(t, `
nats: {tls: {cert: %[1]q, key: %[1]q, ca: %[1]q}}
http: {hooks_listen: "127.0.0.1:0", tls: &pair {cert: %[1]q, key: %[1]q}}
kannel: {listen: "127.0.0.1:0", tls: *pair}
smpp_server: {listen: "127.0.0.1:0", tls: *pair}
apps: {shop: {secret: shop-secret}}
`, path)

	listeners := map[string]func(*tls.Config) error{
		"nats": func(trust *tls.Config) error {
			nc, err := nats.Connect(r.NATSURL(), nats.Secure(trust))
			nc.Close()
			return err
		},
		"smpp_server": func(trust *tls.Config) error {
			_, err := tryBind(t, r.SMPPAddr(), smpp.Transmitter, "shop", "shop-secret", trust)
			return err
		},
	}
	for name, url := range map[string]string{"http": r.HTTPURL() + "/healthz", "hooks": r.HooksURL() + "/healthz", "kannel": r.SendSMSURL()} {
		listeners[name] = func(trust *tls.Config) error {
			resp, err := (&http.Client{Transport: &http.Transport{TLSClientConfig: trust, DisableKeepAlives: true}}).Get(url)
			if err != nil {
				return err
			}
			return resp.Body.Close()
		}
	}
	shows := func(good, bad *tls.Config) {
		t.Helper()
		for name, dial := range listeners {
			if err := dial(good); err != nil {
				t.Errorf("%s: %v", name, err)
			}
			if dial(bad) == nil {
				t.Errorf("%s passes for another certificate's owner", name)
			}
		}
	}

	second := certify(t, path)
	shows(first, second)
	check(t, r.Reload(t.Context(), r.Config))
	shows(second, first)

	check(t, os.WriteFile(path, []byte("half written"), 0o600))
	if err := r.Reload(t.Context(), r.Config); err == nil || !strings.Contains(err.Error(), "http.tls.cert") {
		t.Errorf("a reload with a broken certificate: %v", err)
	}
	shows(second, first)
}
