//go:build linux

package rig

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// TestMain lets the test binary play the programs that the tests start.
func TestMain(m *testing.M) {
	switch os.Getenv("RIG_ROLE") {
	case "":
		m.Run()
	case "crash":
		fmt.Println("last words")
		os.Exit(3)
	case "spin":
		for end := time.Now().Add(startLimit); time.Now().Before(end); {
			runtime.Gosched()
		}
	case "parent":
		if _, err := (&Rig{Dir: os.Args[1]}).Start("child", []string{"RIG_ROLE=child"}, os.Args[0], os.Args[1]); err != nil {
			panic(err)
		}
		time.Sleep(2 * startLimit)
	case "child":
		if !tryLock(os.Args[1]) {
			panic("the lock is taken")
		}
		fmt.Println("locked")
		time.Sleep(2 * startLimit)
	}
}

// tryLock takes a lock that only the end of the process gives up.
func tryLock(dir string) bool {
	fd, err := syscall.Open(dir, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		panic(err)
	}
	if syscall.Flock(fd, syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		syscall.Close(fd)
		return false
	}
	return true
}

func play(t *testing.T, role string) (*Rig, *Process) {
	t.Parallel()
	r := &Rig{Dir: t.TempDir()}
	p, err := r.Start(role, []string{"RIG_ROLE=" + role}, os.Args[0], r.Dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Kill)
	return r, p
}

func TestAProcessEndsWithTheProgramThatStartedIt(t *testing.T) {
	r, parent := play(t, "parent")
	err := parent.Await(t.Context(), func() bool {
		log, _ := os.ReadFile(filepath.Join(r.Dir, "child.log"))
		return string(log) == "locked\n"
	})
	if err != nil {
		t.Fatal(err)
	}
	if tryLock(r.Dir) {
		t.Fatal("the child does not hold its lock")
	}
	parent.Kill()
	if err := Until(t.Context(), startLimit, "the child to end", func() bool { return tryLock(r.Dir) }); err != nil {
		t.Error(err)
	}
}

func TestStopReportsACrash(t *testing.T) {
	r, p := play(t, "crash")
	<-p.ended
	if err := r.Stop(); err == nil || !strings.Contains(err.Error(), "exit status 3") || !strings.Contains(err.Error(), "last words") {
		t.Errorf("got %v, want the exit status and the end of the log", err)
	}
}

func TestMeasureAndFreeze(t *testing.T) {
	r, p := play(t, "spin")
	err := p.Await(t.Context(), func() bool {
		u, err := Measure(p)
		return err == nil && u.CPU >= 3*tick && u.Memory > 1<<20 && u.PeakMemory >= u.Memory
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := p.Freeze(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := r.Stop(); err != nil || p.Running() {
		t.Errorf("after Stop the error is %v, and Running says %t", err, p.Running())
	}
}
