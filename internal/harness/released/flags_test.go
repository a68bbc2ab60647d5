//go:build released && linux

package released

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	commandList = regexp.MustCompile(`(?m)^.*Commands:\n((?:  .*\n)+)`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)`)
)

func TestCommandsAndFlags(t *testing.T) {
	b, err := build()
	must(t, err)
	released, today := commandLine(t, b.released), commandLine(t, b.today)
	if nested := "smsq providers pause --for"; !slices.Contains(released, nested) {
		t.Fatalf("the released help was misread: %q is not among %q", nested, released)
	}
	for _, usage := range released {
		if !slices.Contains(today, usage) {
			t.Errorf("%q is gone", usage)
		}
	}
}

// commandLine lists each flag of a command and of those below it, as --help shows them.
func commandLine(t *testing.T, binary string, command ...string) (usages []string) {
	t.Helper()
	help, err := run("", binary, slices.Concat(command, []string{"--help"})...)
	must(t, err)
	for _, match := range flagLine.FindAllStringSubmatch(string(help), -1) {
		for _, flag := range match[1:] {
			if flag != "" {
				usages = append(usages, strings.Join(slices.Concat([]string{"smsq"}, command, []string{flag}), " "))
			}
		}
	}
	for _, list := range commandList.FindAllStringSubmatch(string(help), -1) {
		for line := range strings.Lines(list[1]) {
			usages = append(usages, commandLine(t, binary, slices.Concat(command, strings.Fields(line)[:1])...)...)
		}
	}
	return usages
}
