package kannelconf

import (
	"net"
	"slices"
	"strconv"
	"strings"
)

const sendsmsPath = "/cgi-bin/sendsms"

// readListener carries over the port of sendsms, and as much as it can of who may call it.
func (c *converter) readListener() {
	box, users := c.smsbox, slices.DeleteFunc(slices.Clone(c.apps), func(a *app) bool { return a.group.kind() != "sendsms-user" })
	port, ok := c.number(box, "sendsms-port", 1, 65535)
	if len(users) == 0 {
		for _, name := range []string{"sendsms-port", "sendsms-interface", "sendsms-port-ssl", "sendsms-url"} {
			c.note(box.peek(name), Dropped, "no user could send")
		}
		return
	}
	host := c.listenHost(users)
	if !ok {
		for _, name := range []string{"sendsms-port-ssl", "sendsms-url"} {
			c.note(box.peek(name), Dropped, noEffect)
		}
		c.note(users[0].group.head(), Notice, "no group smsbox has a sendsms-port, so sendsms is off; kannel.listen turns it on")
		return
	}
	if port == 8080 || port == 4222 {
		c.note(box.peek("sendsms-port"), Warning, "is the default of http.listen or nats.listen, so sendsms listens on %d; move that one to have this port", port+1)
		port++
	}
	c.listener.add("listen", scalar(net.JoinHostPort(host, strconv.Itoa(port))))
	if s := box.take("sendsms-url"); s != nil && s.value != sendsmsPath {
		c.note(s, Warning, "applications must now call %s", sendsmsPath)
	}
	if !c.flag(box, "sendsms-port-ssl") {
		return
	}
	cert, key := c.word(c.core, "ssl-server-cert-file"), c.word(c.core, "ssl-server-key-file")
	if cert == "" || key == "" {
		c.note(box.peek("sendsms-port-ssl"), Warning, "sendsms has no TLS, as the group core lacks ssl-server-cert-file or ssl-server-key-file; set kannel.tls")
		return
	}
	c.listener.add("tls", entries{{"cert", scalar(cert)}, {"key", scalar(key)}}.flow())
}

// listenHost returns "" for every interface. smsq has no lists of callers' addresses,
// but where they allow only this machine, listening on loopback says the same.
func (c *converter) listenHost(users []*app) string {
	const loopback = "127.0.0.1"
	s := c.smsbox.take("sendsms-interface")
	host := strings.TrimPrefix(s.text(), "*")
	if host != "" && !isHost(host) {
		c.note(s, Warning, "is no address, so sendsms listens on %s", loopback)
		host = loopback
	}
	if (host == "" || host == "0.0.0.0") && !slices.ContainsFunc(users, func(a *app) bool { return !onlyLoopback(a.group) }) {
		host = loopback
	}
	for _, a := range users {
		allow, deny := a.group.take("user-allow-ip"), a.group.take("user-deny-ip")
		switch {
		case deny.text() == "", slices.Contains(allow.items(), anyAddress):
			c.note(allow, Dropped, noEffect)
			c.note(deny, Dropped, noEffect)
		case host != loopback || !onlyLoopback(a.group):
			for _, s := range []*setting{deny, allow} {
				c.note(s, Warning, "no longer limits where %s may call from; use a firewall, or a narrower kannel.listen", a.name)
			}
		default:
			c.note(allow, Notice, "holds for %s only while kannel.listen stays on %s", a.name, loopback)
		}
	}
	return host
}

const anyAddress = "*.*.*.*"

func onlyLoopback(user *group) bool {
	return slices.Contains(user.peek("user-deny-ip").items(), anyAddress) && slices.Equal(user.peek("user-allow-ip").items(), []string{"127.0.0.1"})
}
