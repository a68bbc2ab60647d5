package kannelconf

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// These bound a file together with all that it includes.
const (
	maxBytes  = 4 << 20
	maxFiles  = 1000
	maxGroups = 5000
)

// reader splits files into groups, by Kannel's rules. Its errors name a line and
// never quote it, since it may hold a password.
type reader struct {
	// dir is that of the main file.
	dir    string
	files  []os.FileInfo
	bytes  int
	groups []*group
	// open is the group that the next setting joins.
	open     *group
	settings int
}

func readGroups(path string) ([]*group, error) {
	r := reader{dir: filepath.Dir(path)}
	text, err := r.load(path)
	if err != nil {
		return nil, err
	}
	err = r.parse(path, text, r.include)
	return r.groups, err
}

func (r *reader) load(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil:
		return "", err
	case slices.ContainsFunc(r.files, func(seen os.FileInfo) bool { return os.SameFile(seen, info) }):
		return "", fmt.Errorf("%s is read a second time", path)
	case len(r.files) == maxFiles:
		return "", fmt.Errorf("more than %d files are included", maxFiles)
	}
	r.files = append(r.files, info)
	data, err := io.ReadAll(io.LimitReader(f, int64(maxBytes-r.bytes+1)))
	if r.bytes += len(data); r.bytes > maxBytes {
		return "", fmt.Errorf("%s makes the configuration larger than %d MiB", path, maxBytes>>20)
	}
	return string(data), err
}

// blanks are those of C's isspace. Kannel keeps a no-break space, also in a password.
const blanks = " \t\r\n\v\f"

var settingName = regexp.MustCompile(`^[\w-]{1,48}$`)

func (r *reader) parse(file, text string, include func(at Place, path string) error) error {
	if strings.Contains(text, "\x00") {
		return fmt.Errorf("%s: is not plain text; if it is in UTF-16, save it as UTF-8", file)
	}
	for number, line := range joinedLines(strings.TrimPrefix(text, "\uFEFF")) {
		at := Place{file, number}
		line = strings.Trim(line, blanks)
		name, value, ok := strings.Cut(line, "=")
		name, value = strings.Trim(name, blanks), unquote(strings.Trim(value, blanks))
		var err error
		switch {
		case line == "":
			err = r.endGroup()
		case line[0] == '#':
		case !ok || !settingName.MatchString(name):
			err = fmt.Errorf("%v: is not of the form name = value", at)
		case name == "include":
			err = include(at, value)
		default:
			err = r.add(&setting{Place: at, name: name, value: value})
		}
		if err != nil {
			return err
		}
	}
	return r.endGroup()
}

// joinedLines yields each line with its number. A backslash at the end joins the next
// line to it, and two stand for one.
func joinedLines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		var joined strings.Builder
		first, number := 1, 0
		for line := range strings.Lines(text) {
			number++
			line, goesOn := strings.CutSuffix(strings.TrimRight(line, "\r\n"), `\`)
			if joined.WriteString(line); goesOn && !strings.HasSuffix(line, `\`) {
				continue
			}
			if !yield(first, joined.String()) {
				return
			}
			joined.Reset()
			first = number + 1
		}
		yield(first, joined.String())
	}
}

var escapes = strings.NewReplacer(`\\`, `\`, `\"`, `"`)

func unquote(value string) string {
	if len(value) < 2 || value[0] != '"' || value[len(value)-1] != '"' {
		return value
	}
	return escapes.Replace(value[1 : len(value)-1])
}

func (r *reader) add(s *setting) error {
	if r.open == nil {
		r.open = &group{byName: map[string]*setting{}}
	}
	if head := r.open.head(); s.name == "group" && head != nil && head.value != s.value {
		return fmt.Errorf("%v: a new group needs a blank line before it", s.Place)
	}
	r.settings++
	s.order = r.settings
	r.open.settings = append(r.open.settings, s)
	r.open.byName[s.name] = s
	return nil
}

func (r *reader) endGroup() error {
	g := r.open
	switch r.open = nil; {
	case g == nil:
		return nil
	case g.head() == nil:
		return fmt.Errorf("%v: is in no group; a blank line ends a group, and `group =` starts the next", g.settings[0].Place)
	case !settingName.MatchString(g.kind()):
		return fmt.Errorf("%v: is no group's name; a comment needs a line of its own", g.head().Place)
	case len(r.groups) == maxGroups:
		return fmt.Errorf("%v: there are more than %d groups", g.head().Place, maxGroups)
	}
	r.groups = append(r.groups, g)
	return nil
}

// include reads a file, or the files of a directory in the order of their names.
func (r *reader) include(at Place, path string) error {
	paths, err := r.find(path)
	if err != nil {
		return fmt.Errorf("%v: include: %w", at, err)
	}
	for _, path := range paths {
		text, err := r.load(path)
		if err != nil {
			return fmt.Errorf("%v: include: %w", at, err)
		}
		if err := r.parse(path, text, r.include); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) find(path string) ([]string, error) {
	if path == "" {
		return nil, errors.New("names no file")
	}
	// Kannel starts from its working directory, which is seldom ours.
	if beside := filepath.Join(r.dir, path); !filepath.IsAbs(path) {
		if _, err := os.Stat(beside); err == nil {
			path = beside
		}
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.Mode().IsRegular():
		return []string{path}, nil
	case !info.IsDir():
		return nil, fmt.Errorf("%s is neither a file nor a directory", path)
	}
	return filesIn(path)
}

func filesIn(dir string) (paths []string, err error) {
	d, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	defer d.Close()
	names, err := d.Readdirnames(maxFiles + 1)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(names) > maxFiles {
		return nil, fmt.Errorf("%s has more than %d entries", dir, maxFiles)
	}
	for _, name := range slices.Sorted(slices.Values(names)) {
		path := filepath.Join(dir, name)
		switch info, err := os.Stat(path); {
		case err != nil:
			return nil, err
		case info.Mode().IsRegular():
			paths = append(paths, path)
		case !info.IsDir():
			return nil, fmt.Errorf("%s is neither a file nor a directory", path)
		}
	}
	return paths, nil
}
