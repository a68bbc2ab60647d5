//go:build debian

package kannel_test

import (
	"net/url"
	"strings"
)

func get(query string) string {
	return "GET /cgi-bin/sendsms?" + query + " HTTP/1.1\r\nHost: gateway\r\n\r\n"
}

func send(more string) string { return get("{login}&from=Acme&to={to}&" + more) }

func post(contentType, headers, body string) string {
	return "POST /cgi-bin/sendsms HTTP/1.1\r\nHost: gateway\r\nContent-Type: " + contentType + "\r\n" + headers + "\r\n" + body
}

func reports(mask, codes string) string {
	return "&dlr-mask=" + mask + "&dlr-url={cb}" + url.QueryEscape("?"+codes)
}

const (
	headers = "X-Kannel-Username: {user}\r\nX-Kannel-Password: {password}\r\nX-Kannel-From: Acme\r\nX-Kannel-To: {to}\r\n"
	xmlFrom = "<oa><number>Acme</number></oa><from><user>{user}</user><pass>{password}</pass></from>"
	// Привет 😀
	utf16 = "%04%1F%04%40%04%38%04%32%04%35%04%42%00%20%D8%3D%DE%00"
	utf8  = "%D0%9F%D1%80%D0%B8%D0%B2%D0%B5%D1%82"
)

// requests go to both gateways. Each has a number of its own for {to}, unless it names one.
var requests = []struct {
	name, request  string
	parts, reports int
	to             string
}{
	{"plain", send("text=Hello+there%2C+%7Bfriend%7D+%E2%82%AC"), 1, 0, ""},
	{"older names", get("user={user}&pass={password}&from=5432&to={to}&text=Hi&dlrmask=1&dlrurl={cb}"), 1, 1, ""},
	{"odd query", send("text=a;b=c+100%zz+off&text=second&unknown&&priority=high&mclass=&flash=1"), 1, 0, ""},
	{"bare plus", get("{login}&from=Acme&to=+{to}&text=Hi"), 1, 0, ""},
	{"one twice", get("{login}&from=Acme&to={to}+{to}&text=Hi"), 1, 0, ""},
	{"good and bad", get("{login}&from=Acme&to=nobody+{to}&text=Hi"), 1, 0, ""},
	{"flash", send("text=Hi&mclass=0"), 1, 0, ""},
	{"unknown smsc", send("text=Hi&smsc=other&account=billing&validity=60&priority=3"), 1, 0, ""},
	{"long", send("text=" + strings.Repeat("0123456789", 40) + reports("31", "d=%d")), 3, 2, ""},
	{"over ten parts", send("text=" + strings.Repeat("0123456789", 170)), 12, 0, ""},
	{"long Unicode", send("coding=2&charset=UTF-8&text=" + strings.Repeat(utf8, 20)), 2, 0, ""},
	{"raw UTF-16", send("coding=2&text=" + utf16), 1, 0, ""},
	{"UTF-8", send("coding=2&charset=utf-8&text=" + utf8), 1, 0, ""},
	{"cp1251", send("coding=2&charset=cp1251&text=%CF%F0%E8%E2%E5%F2"), 1, 0, ""},
	{"UCS-2BE", send("coding=2&charset=UCS-2BE&text=%04%1F%04%40"), 1, 0, ""},
	{"UCS-2", send("coding=2&charset=UCS-2&text=%1F%04%40%04"), 1, 0, ""},
	{"UTF-16 with a mark", send("coding=2&charset=UTF-16&text=%FF%FE%1F%04%40%04"), 1, 0, ""},
	{"Latin-1", send("charset=ISO-8859-1&text=caf%E9"), 1, 0, ""},

	{"wrong password", get("username={user}&password=wrong&from=Acme&to={to}&text=Hi"), 0, 0, ""},
	{"no login", get("from=Acme&text=Hi"), 0, 0, ""},
	{"no to", get("{login}&from=Acme&text=Hi"), 0, 0, ""},
	{"empty to", get("{login}&from=Acme&to=&text=Hi"), 0, 0, ""},
	{"comma", get("{login}&from=Acme&to={to},{to}&text=Hi"), 0, 0, ""},
	{"no sender", get("{login}&to={to}&text=Hi"), 0, 0, ""},
	{"no route", send("text=Hi"), 0, 0, "12025550123"},
	{"charset", send("text=Hi&charset=klingon"), 0, 0, ""},
	{"coding", send("text=Hi&coding=3"), 0, 0, ""},
	{"mclass", send("text=Hi&mclass=4"), 0, 0, ""},
	{"priority", send("text=Hi&priority=4"), 0, 0, ""},
	{"validity", send("text=Hi&validity=-5"), 0, 0, ""},
	{"deferred", send("text=Hi&deferred=-5"), 0, 0, ""},
	{"pid", send("text=Hi&pid=256"), 0, 0, ""},
	{"mwi", send("text=Hi&mwi=8"), 0, 0, ""},
	{"rpi", send("text=Hi&rpi=3"), 0, 0, ""},
	{"alt-dcs", send("text=Hi&alt-dcs=2"), 0, 0, ""},
	{"compress", send("text=Hi&compress=2"), 0, 0, ""},
	{"mask", send("text=Hi" + reports("256", "")), 0, 0, ""},
	{"scheme", send("text=Hi&dlr-mask=3&dlr-url=ftp%3A%2F%2F127.0.0.1%2F"), 0, 0, ""},
	{"another path", "GET /cgi-bin/other?{login} HTTP/1.0\r\n\r\n", 0, 0, ""},

	{"every code", send("text=Hi" + reports("31", "d=%d&p=%p&P=%P&q=%q&Q=%Q&A=%A&a=%a&F=%F&I=%I&i=%i&t=%t&T=%T&n=%n&B=%B&rest=%%%20%Z")), 1, 2, ""},
	{"undelivered", send("text=Hi" + reports("31", "d=%d&A=%A")), 1, 2, "77039990001"},
	{"undelivered, unasked", send("text=Hi" + reports("9", "d=%d")), 1, 1, "77049990001"},
	{"refused", send("text=Hi" + reports("3", "d=%d&F=%F")), 1, 1, "77059990002"},
	{"expired", send("text=Hi" + reports("31", "d=%d")), 1, 2, "77069990005"},
	{"no receipt", send("text=Hi" + reports("31", "d=%d")), 1, 1, "77079990006"},
	{"no mask", send("text=Hi&dlr-url={cb}"), 1, 0, ""},
	{"no URL", send("text=Hi&dlr-mask=31"), 1, 0, ""},

	{"form", post("application/x-www-form-urlencoded", "", "{login}&from=Acme&to={to}&text=Hi"), 0, 0, ""},
	{"form with a login", post("application/x-www-form-urlencoded", headers, "text=Hi"), 0, 0, ""},
	{"text", post("text/plain; charset=UTF-8", headers+"X-Kannel-Coding: 2\r\nX-Kannel-DLR-Mask: 1\r\nX-Kannel-DLR-Url: {app}?d=%d\r\n", "Привет + 100%"), 1, 1, ""},
	{"text without a charset", post("text/plain", headers, "caf\xe9"), 1, 0, ""},
	{"text without a login", post("text/plain", "X-Kannel-To: {to}\r\n", "Hi"), 0, 0, ""},
	{"XML", post("text/xml", "", `<?xml version="1.0" encoding="UTF-8"?><message><submit><da><number>{to}</number></da>`+xmlFrom+
		"<ud>Tom+%26+Jerry &lt;3</ud><statusrequest><dlr-mask>1</dlr-mask><dlr-url>{app}?d=%d</dlr-url></statusrequest></submit></message>"), 1, 1, ""},
	{"XML for two", post("text/xml", "", `<?xml version="1.0"?><message><submit><da><number>77085550101</number></da><da><number>77085550102</number></da>`+
		xmlFrom+"<ud>Привет</ud><dcs><coding>2</coding></dcs></submit></message>"), 2, 0, "77085550101"},

	{"RapidPro", get("dlr-mask=27&dlr-url={cb}%2Fstatus%3Fid%3D10%26status%3D%25d&from=2020&{login}&priority=1&coding=2&text=" + utf16 + "&to=%2B{to}"), 1, 2, ""},
	{"RapidSMS", get("{login}&from=5432&smsc=smsc&coding=0&charset=ascii&to=77095550101+77095550102&text=Hi"), 2, 0, "77095550101"},
	{"RapidSMS's reports", send("coding=0&charset=ascii&text=Hi" + reports("31", "message_id=7&status=%d&status_text=%A&smsc=%i&sms_id=%I&date=%t&identity=%p")), 1, 2, ""},
	{"playSMS", "GET /cgi-bin/sendsms?{login}&from=Acme&to={to}&account=admin&mclass=0&coding=2&charset=UTF-16BE&text=" + utf16 +
		reports("31", "type=%d&smslog_id=9") + " HTTP/1.0\r\n\r\n", 1, 2, ""},
}

// inbound messages come to both gateways.
var inbound = []struct {
	text    string
	replies int
}{
	{"Join  the a*b\nclub & more (now)!", 0},
	{"Привет", 0},
	{strings.Repeat("long text ", 20), 0},
	{"plain", 1},
	{"page", 1},
}
