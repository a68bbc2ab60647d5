//go:build linux

package rig

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
)

// kannelConfig has no log files, and lifts the limit between the two boxes.
const kannelConfig = `group = core
admin-interface = {host}
admin-port = {admin}
admin-password = {password}
smsbox-interface = {host}
smsbox-port = {boxes}
smsbox-max-pending = 1000
{core}

group = smsc
smsc = smpp
smsc-id = smsc
host = {smsc-host}
port = {smsc-port}
transceiver-mode = true
interface-version = 34
smsc-username = {login}
smsc-password = {password}
system-type = ""
max-pending-submits = 100
{smsc}

group = smsbox
bearerbox-host = {host}
sendsms-interface = {host}
sendsms-port = {sendsms}

group = sendsms-user
username = {login}
password = {password}
{user}
`

// Kannel describes Debian's Kannel with one SMPP link, named smsc, and one user, Login.
type Kannel struct {
	// SMSCAddr is where it binds.
	SMSCAddr string
	// Core, SMSC and User are further lines for those groups. User may go on with other groups.
	Core, SMSC, User string

	// StartKannel sets these. Addr is that of sendsms.
	Addr              string
	Bearerbox, SMSBox *Process
}

// FindKannel returns the directory of its programs, which Debian keeps off an ordinary user's PATH.
func FindKannel() (dir string, err error) {
	for _, name := range []string{"bearerbox", "/usr/sbin/bearerbox"} {
		if path, err := exec.LookPath(name); err == nil {
			return filepath.Dir(path), nil
		}
	}
	return "", errors.New("no Kannel here: install the package kannel")
}

// StartKannel returns once Kannel is bound and takes requests.
func (r *Rig) StartKannel(ctx context.Context, k Kannel) (*Kannel, error) {
	programs, programsErr := FindKannel()
	admin, adminErr := Port()
	boxes, boxesErr := Port()
	sendsms, sendsmsErr := Port()
	smscHost, smscPort, addrErr := net.SplitHostPort(k.SMSCAddr)
	config, configErr := r.WriteFile("kannel.conf", strings.NewReplacer(
		"{host}", Host, "{admin}", fmt.Sprint(admin), "{boxes}", fmt.Sprint(boxes), "{sendsms}", fmt.Sprint(sendsms),
		"{smsc-host}", smscHost, "{smsc-port}", smscPort, "{login}", Login, "{password}", Password,
		"{core}", k.Core, "{smsc}", k.SMSC, "{user}", k.User,
	).Replace(kannelConfig))
	err := errors.Join(programsErr, adminErr, boxesErr, sendsmsErr, addrErr, configErr)
	if err != nil {
		return nil, err
	}

	start := func(name, ready string) (*Process, error) {
		p, err := r.Start(name, nil, filepath.Join(programs, name), "-v", "4", config) // only panics are logged
		if err != nil {
			return nil, err
		}
		return p, p.Await(ctx, func() bool {
			status, err := Get(ctx, "http://"+Addr(admin)+"/status.txt?password="+Password)
			return err == nil && strings.Contains(status, ready)
		})
	}
	k.Addr = Addr(sendsms)
	if k.Bearerbox, err = start("bearerbox", "(online"); err != nil {
		return nil, err
	}
	k.SMSBox, err = start("smsbox", "smsbox:")
	return &k, err
}
