//go:build faults && linux

package faults

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
)

const (
	diskSize   = 48 << 20
	tmpfsMagic = 0x01021994
)

// smallDisk is a tmpfs in a mount namespace that one thread of the test has to
// itself, so the mount ends with the test however that ends. Other processes reach
// it through that thread's entry in /proc.
type smallDisk struct {
	t   *testing.T
	dir string
}

func newSmallDisk(t *testing.T) smallDisk {
	point, mounted, unmounted, done := t.TempDir(), make(chan error), make(chan error), make(chan struct{})
	d := smallDisk{t: t}
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		d.dir = fmt.Sprintf("/proc/%d/task/%d/root%s", os.Getpid(), syscall.Gettid(), point)
		err := syscall.Unshare(syscall.CLONE_NEWNS)
		if err == nil {
			err = syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, "")
		}
		if err == nil {
			err = syscall.Mount("smsq", point, "tmpfs", 0, fmt.Sprint("size=", diskSize))
		}
		if mounted <- err; err == nil {
			<-done
			unmounted <- syscall.Unmount(point, syscall.MNT_DETACH)
		}
	}()
	if err := <-mounted; err != nil {
		t.Skipf("a full disk needs a tmpfs, and mounting one is not allowed here (it takes CAP_SYS_ADMIN): %v", err)
	}
	t.Cleanup(func() {
		close(done)
		if err := <-unmounted; err != nil {
			t.Error(err)
		}
	})
	return d
}

// hold makes path a link to a new directory on the disk.
func (d smallDisk) hold(path string) error {
	dir := filepath.Join(d.dir, filepath.Base(path))
	return errors.Join(os.Mkdir(dir, 0o700), os.RemoveAll(path), os.Symlink(dir, path))
}

// filler is a file that takes all the room of a disk.
type filler struct {
	t    *testing.T
	file *os.File
}

func (d smallDisk) fill() filler {
	file, err := os.Create(filepath.Join(d.dir, "filler"))
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() { file.Close() })
	var fs syscall.Statfs_t
	if err := syscall.Fstatfs(int(file.Fd()), &fs); err != nil || fs.Type != tmpfsMagic || fs.Blocks*uint64(fs.Bsize) != diskSize {
		d.t.Fatalf("%s is not the test's own disk: %v", d.dir, err)
	}
	f := filler{d.t, file}
	f.topUp()
	return f
}

// topUp takes what room has come free.
func (f filler) topUp() {
	for block := make([]byte, 64<<10); ; {
		if _, err := f.file.Write(block); errors.Is(err, syscall.ENOSPC) {
			return
		} else if err != nil {
			f.t.Fatal(err)
		}
	}
}

func (f filler) free() error { return f.file.Truncate(0) }
