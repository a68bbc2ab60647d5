package config

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

func readDoc(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryKeyIsDocumented(t *testing.T) {
	pages, _ := filepath.Glob("../docs/providers/*.md")
	var docs strings.Builder
	for _, page := range append(pages, "../docs/configuration.md") {
		docs.WriteString(readDoc(t, page))
	}
	walkKeys(reflect.TypeFor[Config](), "", func(path string, _ reflect.Type) {
		name := path[strings.LastIndex(path, ".")+1:]
		if !regexp.MustCompile("`([a-z_]+\\.)*" + name + "[`:]").MatchString(docs.String()) {
			t.Errorf("no page documents %s", path)
		}
	})
}

func TestDocumentedExamplesLoad(t *testing.T) {
	page := readDoc(t, "../docs/configuration.md")
	for _, m := range regexp.MustCompile(`\$\{(\w+)\}`).FindAllStringSubmatch(page, -1) {
		t.Setenv(m[1], "secret")
	}
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(page, -1)
	if len(examples) == 0 {
		t.Fatal("the page has no examples")
	}
	for _, m := range examples {
		mustParse(t, m[1])
	}
}
