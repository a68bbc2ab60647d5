package kannelconf

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// listing writes each group as its settings, with their files and lines.
func listing(groups []*group) string {
	var b strings.Builder
	for _, g := range groups {
		for _, s := range g.settings {
			fmt.Fprintf(&b, "%s:%d %s=%s|", filepath.Base(s.File), s.Line, s.name, s.value)
		}
		b.WriteString("|")
	}
	return b.String()
}

func TestSyntax(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"BOM and CRLF":               {"\uFEFFgroup = a\r\nx = 1\r\n \t\r\ngroup=b", "k:1 group=a|k:2 x=1||k:4 group=b||"},
		"a comment ends no group":    {"group = a\n  # note\nx = 1 # stays", "k:1 group=a|k:3 x=1 # stays||"},
		"quotes and escapes":         {`group = a` + "\n" + `x = " a\"b\\c\n= "`, `k:1 group=a|k:2 x= a"b\c\n= ||`},
		"half quotes are text":       {"group = a\nx = \"a\ny = \"\nz = 'a'", `k:1 group=a|k:2 x="a|k:3 y="|k:4 z='a'||`},
		"a backslash joins lines":    {"group = a\nx = 1;\\\n2\ny = 3\\\\\nz = \\", `k:1 group=a|k:2 x=1;2|k:4 y=3\|k:5 z=||`},
		"the group may come second":  {"x = 1\ngroup = a", "k:1 x=1|k:2 group=a||"},
		"a no-break space is a text": {"group = a\nx = 1\u00A0", "k:1 group=a|k:2 x=1\u00A0||"},
	} {
		groups, err := readGroups(filepath.Join(writeFiles(t, map[string]string{"k": c.text}), "k"))
		if got := listing(groups); err != nil || got != c.want {
			t.Errorf("%s: got %q and %v, want %q", name, got, err, c.want)
		}
	}
}

func TestIncludes(t *testing.T) {
	elsewhere := writeFiles(t, map[string]string{"far": "x = 1"})
	dir := writeFiles(t, map[string]string{
		"k":           fmt.Sprintf("include = \"d\"\ngroup = c\ninclude = %s\ngroup = e", filepath.Join(elsewhere, "far")),
		"d/2":         "group = b",
		"d/1":         "group = a",
		"d/below/old": "group = ignored",
	})
	groups, err := readGroups(filepath.Join(dir, "k"))
	if got, want := listing(groups), "1:1 group=a||2:1 group=b||k:2 group=c|far:1 x=1||k:4 group=e||"; err != nil || got != want {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}

func TestFilesThatCannotBeRead(t *testing.T) {
	half := strings.Repeat("# filler\n", maxBytes/17)
	crowd := map[string]string{"k": "include = d"}
	for i := range maxFiles {
		crowd[fmt.Sprint("d/", i)] = ""
	}
	for want, files := range map[string]map[string]string{
		"k:2: is not of the form name = value":  {"k": "group = a\nhunter2"},
		"k:1: is not of the form name = value":  {"k": "http://u:hunter2@h/?a=b"},
		"k:3: is in no group":                   {"k": "group = a\n\npassword = hunter2"},
		"k:2: a new group needs a blank line":   {"k": "group = a\ngroup = b"},
		"k:1: is no group's name":               {"k": "group = core # main"},
		"save it as UTF-8":                      {"k": "\xff\xfeg\x00r\x00"},
		"k:1: include: stat missing":            {"k": "include = missing"},
		"k:1: include: names no file":           {"k": "include ="},
		"k is read a second time":               {"k": "include = b", "b": "include = ./k"},
		"k:1: include: ":                        {"k": "include = ."},
		"is neither a file nor a directory":     {"k": "include = " + os.DevNull},
		"b makes the configuration larger than": {"k": half + "include = b", "b": half},
		"more than 1000 files":                  crowd,
		"more than 5000 groups":                 {"k": strings.Repeat("group = a\n\n", maxGroups+1)},
		"nothing to import":                     {"k": "group = core\n\ngroup = wapbox"},
	} {
		_, err := Convert(filepath.Join(writeFiles(t, files), "k"), Options{})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
