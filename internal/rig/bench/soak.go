package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

const (
	soakLoss = 5 // percent, at every host
	soakBeat = 500 * time.Millisecond

	// Something happens on every beat, and these every so many beats.
	churnBeats  = 4
	motionBeats = 20

	soakPeriods = 10 // rows of the report
	// soakGrowth is how far the last period's memory may lie above the middle
	// one's and be flat. The collector alone moves it by some percent.
	soakGrowth = 1.1
)

// measureSoak watches a chair and its audio tool while the other members ask
// for the floor, speak, vote and write, and are replaced by new ones.
func measureSoak(l *lab, p plan) error {
	if err := p.atLeast(2); err != nil {
		return err
	}
	s, err := newSoak(l, p.members[0])
	if err != nil {
		return err
	}
	t := newTable("minute\tprocess\tresident MB\tprivate MB\tgoroutines\tdescriptors")
	defer t.print()
	beats := max(1, int(p.window/soakBeat)/soakPeriods)
	began, ticker := time.Now(), time.NewTicker(soakBeat)
	for beat := 1; beat <= beats*soakPeriods; beat++ {
		<-ticker.C
		if err := s.act(beat); err != nil {
			return err
		}
		for _, w := range s.watched {
			if err := w.sample(); err != nil {
				return fmt.Errorf("%s: %w", w.name, err)
			}
			if beat%beats == 0 {
				f := w.endPeriod()
				t.row("%.1f\t%s\t%.1f\t%.1f\t%d\t%d", time.Since(began).Minutes(), w.name, f.resident, f.private, f.goroutines, f.descriptors)
			}
		}
	}
	for _, w := range s.watched {
		middle, last := w.periods[soakPeriods/2-1], w.periods[soakPeriods-1]
		t.atMost(w.name+", resident memory at the end ÷ half way", last.resident/middle.resident, soakGrowth)
		t.atMost(w.name+", goroutines gained since half way", float64(last.goroutines-middle.goroutines), 0)
		t.atMost(w.name+", descriptors gained since half way", float64(last.descriptors-middle.descriptors), 0)
	}
	seen := s.chair.observed()
	fmt.Printf("The chair saw %d arrivals, %d losses, %d records and %d motions carried.\n", seen.joins, seen.losses, seen.states, seen.carried)
	return s.agree()
}

type soak struct {
	*lab
	file, tone string
	chair      *attendee
	watched    []*watched
	hosts      []host
	guests     []*attendee // one for each host
	arrivals   int
}

func newSoak(l *lab, members int) (s *soak, err error) {
	s = &soak{lab: l}
	if s.file, err = l.session("--announce"); err != nil {
		return nil, err
	}
	if s.tone, err = l.toneFile(); err != nil {
		return nil, err
	}
	for range members {
		h, err := l.newHost()
		if err != nil {
			return nil, err
		}
		if err := h.lose(soakLoss); err != nil {
			return nil, err
		}
		s.hosts = append(s.hosts, h)
	}
	// The tool is started by hand, so that its trace comes apart from its parent's.
	join := watch("ct join", l.joinCommand(s.hosts[0], s.file, chairName, "--no-audio", "--bus", "1"))
	audio := watch("ct audio", s.hosts[0].command(l.ct, "audio", s.file, "--bus", "1", "--in", s.tone, "--out", l.path(".wav")))
	s.watched, s.hosts = []*watched{join, audio}, s.hosts[1:]
	if s.chair, err = startReady(join.cmd); err != nil {
		return nil, err
	}
	if err := audio.cmd.Start(); err != nil {
		return nil, err
	}
	s.guests = make([]*attendee, len(s.hosts))
	for i := range s.guests {
		if err := s.arrive(i); err != nil {
			return nil, err
		}
	}
	return s, until("a trace of the scheduler", func() bool { return join.goroutines.Load() > 0 && audio.goroutines.Load() > 0 })
}

// arrive starts a guest under a new name, and so with a new key.
func (s *soak) arrive(i int) (err error) {
	s.arrivals++
	s.guests[i], err = startAttendee(s.joinCommand(s.hosts[i], s.file, fmt.Sprint("guest", s.arrivals), "--in", s.tone, "--out", "none"))
	return err
}

func (s *soak) act(beat int) error {
	i := rand.N(len(s.guests))
	guest := s.guests[i]
	select {
	case <-guest.ended:
		return fmt.Errorf("%s ended by itself", guest.cmd)
	default:
	}
	switch {
	case beat%motionBeats == 1:
		guest.poll(proposeMotion, map[string]string{"text": fmt.Sprint("motion ", beat)})
	case beat%(2*churnBeats) == 0:
		guest.kill()
		return s.arrive(i)
	case beat%churnBeats == 0:
		guest.quit()
		return s.arrive(i)
	default:
		guest.poll(requestFloor, nil)
		guest.send(command{Cmd: "say", Text: fmt.Sprint("text ", beat)})
	}
	return nil
}

// agree checks that the conference still works.
func (s *soak) agree() error {
	chair := s.chair.observed().id
	return until("every guest holds the chair's last decision", func() bool {
		if s.chair.observed().speaker != chair { // a guest's request may have come later
			s.chair.poll(giveFloor, map[string]string{"who": chair})
			return false
		}
		return !slices.ContainsFunc(s.guests, func(m *attendee) bool { return m.observed().speaker != chair })
	})
}

// A footprint is what a process holds. Memory is in MB.
type footprint struct {
	resident, private       float64
	goroutines, descriptors int
}

// A watched process is an unchanged ct whose runtime lists its goroutines.
type watched struct {
	name       string
	cmd        *exec.Cmd
	goroutines atomic.Int64

	samples, periods []footprint
}

func watch(name string, cmd *exec.Cmd) *watched {
	w := &watched{name: name, cmd: cmd}
	trace, stderr := io.Pipe()
	cmd.Env, cmd.Stderr = append(os.Environ(), "GODEBUG=schedtrace=1000,scheddetail=1"), stderr
	go countGoroutines(trace, func(n int) { w.goroutines.Store(int64(n)) })
	return w
}

var goroutineLine = regexp.MustCompile(`^ +G\d+: status=(\d+)`)

// countGoroutines reports the living goroutines in each of a scheduler's traces.
func countGoroutines(trace io.Reader, report func(int)) {
	const dead = "6" // kept by the runtime for reuse
	living := 0
	for lines := bufio.NewScanner(trace); lines.Scan(); {
		if match := goroutineLine.FindStringSubmatch(lines.Text()); match != nil && match[1] != dead {
			living++
		} else if strings.HasPrefix(lines.Text(), "SCHED") && living > 0 {
			report(living)
			living = 0
		}
	}
}

func (w *watched) sample() error {
	p, f := process(w.cmd.Process.Pid), footprint{goroutines: int(w.goroutines.Load())}
	var errs [3]error
	f.resident, errs[0] = p.megabytes(resident)
	f.private, errs[1] = p.megabytes(private)
	f.descriptors, errs[2] = p.descriptors()
	w.samples = append(w.samples, f)
	return errors.Join(errs[:]...)
}

// endPeriod returns the medians of the samples since it was last called.
func (w *watched) endPeriod() footprint {
	var resident, private []float64
	var goroutines, descriptors []int
	for _, f := range w.samples {
		resident, private = append(resident, f.resident), append(private, f.private)
		goroutines, descriptors = append(goroutines, f.goroutines), append(descriptors, f.descriptors)
	}
	f := footprint{median(resident), median(private), median(goroutines), median(descriptors)}
	w.samples, w.periods = nil, append(w.periods, f)
	return f
}
