package message

import (
	"os"
	"strings"
	"testing"
)

func TestFieldsAndReasonsAreDocumented(t *testing.T) {
	page, err := os.ReadFile("../docs/messages.md")
	if err != nil {
		t.Fatal(err)
	}
	words := jobFields[:]
	for _, reason := range Reasons() {
		words = append(words, string(reason))
	}
	for _, word := range words {
		if !strings.Contains(string(page), "\n| `"+word+"` |") {
			t.Errorf("no row for %s", word)
		}
	}
}
