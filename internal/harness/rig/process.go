//go:build linux

package rig

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// startLimit bounds the wait for a process to be ready, on a busy machine.
	startLimit = 90 * time.Second
	// stopLimit is longer than smsq's drain_timeout.
	stopLimit = time.Minute
)

// Process is one run of a program.
type Process struct {
	name, log string
	cmd       *exec.Cmd
	// dismissed says that its end was asked for.
	dismissed atomic.Bool
	ended     chan struct{}
	err       error // set before ended is closed
}

// Start runs a program with env added to the environment. Its output is appended
// to the file name.log.
func (r *Rig) Start(name string, env []string, program string, args ...string) (*Process, error) {
	p := &Process{name: name, log: filepath.Join(r.Dir, name+".log"), cmd: exec.Command(program, args...), ended: make(chan struct{})}
	log, err := os.OpenFile(p.log, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), env...), log, log
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}

	started := make(chan error)
	go func() {
		// Pdeathsig comes when the parent thread ends, so that one must stay.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := p.cmd.Start()
		if started <- err; err == nil {
			p.err = p.cmd.Wait()
			close(p.ended)
		}
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("start %s: %w", name, err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.processes = append(r.processes, p)
	return p, nil
}

// Running reports whether the process has yet to end. A frozen one has.
func (p *Process) Running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// Crashed returns an error if the process has ended unasked.
func (p *Process) Crashed() error {
	if p.Running() || p.dismissed.Load() {
		return nil
	}
	log, _ := os.ReadFile(p.log)
	return fmt.Errorf("%s ended by itself (%v); %s ends:\n%s", p.name, p.cmd.ProcessState, p.log, log[max(len(log)-2000, 0):])
}

// Await waits until ready agrees, or the process crashes.
func (p *Process) Await(ctx context.Context, ready func() bool) error {
	err := Until(ctx, startLimit, p.name+" to be ready", func() bool { return !p.Running() || ready() })
	return errors.Join(err, p.Crashed())
}

func (p *Process) dismiss(signal syscall.Signal) {
	if p.cmd.Process.Signal(syscall.Signal(0)) == nil {
		p.dismissed.Store(true)
		_ = p.cmd.Process.Signal(signal)
	}
}

// Kill ends the process with SIGKILL, and waits until it is gone.
func (p *Process) Kill() {
	p.dismiss(syscall.SIGKILL)
	<-p.ended
}

// Terminate sends SIGTERM, and fails unless the process then exits with status 0.
func (p *Process) Terminate() error {
	p.dismiss(syscall.SIGTERM)
	select {
	case <-p.ended:
	case <-time.After(stopLimit):
		p.Kill()
		return fmt.Errorf("%s was still running %v after SIGTERM", p.name, stopLimit)
	}
	if p.err != nil {
		return fmt.Errorf("%s after SIGTERM: %w", p.name, p.err)
	}
	return nil
}

// Freeze sends SIGSTOP, and waits until the process stands still.
func (p *Process) Freeze(ctx context.Context) error {
	if err := p.cmd.Process.Signal(syscall.SIGSTOP); err != nil {
		return fmt.Errorf("freeze %s: %w", p.name, err)
	}
	return Until(ctx, stopLimit, p.name+" to freeze", func() bool {
		stat, err := p.stat()
		return err == nil && stat[statState] == "T"
	})
}

// Thaw lets a frozen process go on.
func (p *Process) Thaw() error { return p.cmd.Process.Signal(syscall.SIGCONT) }

// Usage is what processes have cost since they started.
type Usage struct {
	// CPU is user and system time.
	CPU time.Duration
	// Memory and PeakMemory are resident bytes.
	Memory, PeakMemory int64
}

// Places in /proc/PID/stat, counted from the field after the program's name.
const statState, statUser, statSystem = 0, 11, 12

// tick is the unit of times in /proc, whatever the kernel's own.
const tick = 10 * time.Millisecond

// Measure adds up the usage of running processes.
func Measure(processes ...*Process) (Usage, error) {
	var sum Usage
	for _, p := range processes {
		stat, statErr := p.stat()
		status, statusErr := p.proc("status")
		if err := errors.Join(p.Crashed(), statErr, statusErr); err != nil {
			return Usage{}, err
		}
		user, userErr := strconv.Atoi(stat[statUser])
		system, systemErr := strconv.Atoi(stat[statSystem])
		now, nowErr := statusBytes(status, "VmRSS:")
		peak, peakErr := statusBytes(status, "VmHWM:")
		if err := errors.Join(userErr, systemErr, nowErr, peakErr); err != nil {
			return Usage{}, fmt.Errorf("measure %s: %w", p.name, err)
		}
		sum.CPU += time.Duration(user+system) * tick
		sum.Memory += now
		sum.PeakMemory += peak
	}
	return sum, nil
}

func (p *Process) proc(file string) ([]byte, error) {
	return os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, file))
}

func (p *Process) stat() ([]string, error) {
	data, err := p.proc("stat")
	return strings.Fields(string(data[bytes.LastIndexByte(data, ')')+1:])), err
}

func statusBytes(status []byte, key string) (int64, error) {
	_, rest, _ := bytes.Cut(status, []byte(key))
	var kib int64
	_, err := fmt.Sscan(string(rest), &kib)
	return kib << 10, err
}
