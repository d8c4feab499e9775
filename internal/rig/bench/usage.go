package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"
)

// A process is a process id, whose use of the machine is read from /proc.
type process int

// processorTime is user and system time together, to the nanosecond. A thread
// that has ended no longer counts, but the programs measured keep theirs.
func (p process) processorTime() (used time.Duration, err error) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p))
	for _, thread := range threads {
		ns, _ := strconv.ParseInt(firstWord(thread), 10, 64)
		used += time.Duration(ns)
	}
	if used == 0 {
		return 0, fmt.Errorf("process %d has ended, or the kernel keeps no schedstat", p)
	}
	return used, nil
}

// load watches the process for a while, and returns its percent of one core.
func (p process) load(window time.Duration) (float64, error) {
	began := time.Now()
	before, err := p.processorTime()
	if err != nil {
		return 0, err
	}
	time.Sleep(window)
	after, err := p.processorTime()
	return 100 * float64(after-before) / float64(time.Since(began)), err
}

// Lines of /proc/PID/status.
const (
	resident     = "VmRSS"
	peakResident = "VmHWM"
	private      = "RssAnon" // without the pages of the program and its libraries
)

func (p process) megabytes(line string) (float64, error) {
	var kB float64
	if _, err := fmt.Sscan(field(fmt.Sprintf("/proc/%d/status", p), line), &kB); err != nil {
		return 0, fmt.Errorf("process %d has ended", p)
	}
	return kB * 1024 / 1e6, nil
}

func (p process) descriptors() (int, error) {
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p))
	return len(entries), err
}
