package main

import (
	"fmt"
	"sync"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/mcast"
)

const (
	// arrivalGap keeps a crowd under the protocol's limit of 600 new keys a second.
	arrivalGap = time.Second / 400
	// idleBudget is all the idle traffic that a session may have, in kbit/s.
	idleBudget = 32

	scaleMegabytes = 60
	scalePercent   = 2
)

// measureScale has a real chair among synthetic members, who use up the whole
// idle budget and now and then ask for the floor.
func measureScale(l *lab, p plan) error {
	if err := p.atLeast(2); err != nil {
		return err
	}
	t := newTable("synthetic members\tpeak resident MB\tidle % of a core\tanswer median ms\tp99 ms")
	defer t.print()
	for _, size := range p.members {
		if err := scale(l, t, size, p); err != nil {
			return fmt.Errorf("among %d: %w", size, err)
		}
	}
	return nil
}

// A stage is a population on a socket.
type stage struct {
	conn    *mcast.Conn
	decided chan time.Time

	mu sync.Mutex
	*population
}

func scale(l *lab, t *table, size int, p plan) error {
	s, file, err := l.localSession()
	if err != nil {
		return err
	}
	conn, err := mcast.Open(s.Control, mcast.Options{Local: true})
	if err != nil {
		return err
	}
	defer conn.Close()
	st := &stage{conn: conn, decided: make(chan time.Time, p.rounds), population: newPopulation(s)}
	go receive(conn, st.receive)
	chair, err := startReady(l.joinCommand(loopback, file, chairName, "--no-audio"))
	if err != nil {
		return err
	}
	defer chair.quit()
	chair.poll(revokeFloor, nil) // until its first decision, a founder reports no record
	if _, err := st.awaitDecision(); err != nil {
		return err
	}
	for range size {
		st.say(func() []byte { return st.alive(st.add()) })
		time.Sleep(arrivalGap)
	}
	go st.idle()
	everyone := func(o observed) bool { return o.others == size }
	if _, err := chair.await("everyone is present", everyone); err != nil {
		return err
	}

	pid := process(chair.cmd.Process.Pid)
	percent, err := pid.load(p.window)
	if err != nil {
		return err
	}
	var delays []time.Duration
	for round := range p.rounds {
		pause()
		asked, _ := st.say(func() []byte { return st.requestFloor(st.members[round%size], agreement.ID(chair.observed().id)) })
		answered, err := st.awaitDecision()
		if err != nil {
			return err
		}
		delays = append(delays, answered.Sub(asked))
	}
	megabytes, err := pid.megabytes(peakResident)
	if err != nil {
		return err
	}
	if seen := chair.observed(); !everyone(seen) {
		return fmt.Errorf("the roster fell to %d", seen.others)
	}
	t.row("%d\t%s\t%s\t%s\t%s", size, figure(megabytes), figure(percent), ms(delays, 50), ms(delays, 99))
	t.atMost(fmt.Sprint(size, " members, MB"), megabytes, scaleMegabytes)
	t.atMost(fmt.Sprint(size, " members, % of a core"), percent, scalePercent)
	return nil
}

func (st *stage) receive(datagram []byte) {
	now := time.Now()
	st.mu.Lock()
	defer st.mu.Unlock()
	if st.hear(datagram) {
		st.decided <- now
	}
}

func (st *stage) awaitDecision() (time.Time, error) {
	select {
	case at := <-st.decided:
		return at, nil
	case <-time.After(patience):
		return time.Time{}, fmt.Errorf("the chair made no decision within %v", patience)
	}
}

// say sends a message, and returns when it left.
func (st *stage) say(compose func() []byte) (time.Time, error) {
	st.mu.Lock()
	datagram := compose()
	st.mu.Unlock()
	return time.Now(), st.conn.Write(datagram)
}

// idle has the members announce in turn, until the socket is closed.
func (st *stage) idle() {
	for next, due := 0, time.Now(); ; next++ {
		_, err := st.say(func() []byte {
			alive := st.alive(st.members[next%len(st.members)])
			due = due.Add(time.Duration(len(alive)+ipOverhead) * 8 * time.Millisecond / idleBudget)
			return alive
		})
		if err != nil {
			return
		}
		time.Sleep(time.Until(due))
	}
}
