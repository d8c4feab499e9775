// Package spool takes in a burst of datagrams at once and passes it on at a pace
// that a small receive buffer can take.
package spool

import (
	"encoding/binary"
	"sync"
	"time"
)

const (
	// pace, in bytes a second, is 50 Mbit/s. A reader with Linux's usual buffer
	// can then be 35 ms late, and a key frame of 300 kB takes 48 ms.
	pace = 50e6 / 8
	// What is taken at one time goes faster if it would take longer than this, so
	// that a faster stream gathers no delay.
	longest = 100 * time.Millisecond
	// credit is how much of an idle time is made up for. It lets ordinary frames
	// through at once, and covers a sleep that overruns.
	credit = 5 * time.Millisecond
	// room, in bytes, bounds what waits to be taken.
	room = 16 << 20

	lengthSize = 4
)

// A Spool is a queue of datagrams. Once it has grown, it allocates nothing.
type Spool struct {
	wake, closed chan struct{}

	mutex   sync.Mutex
	waiting []byte // each datagram after its length
}

// New returns a Spool on which [Spool.Run] must be called.
func New() *Spool { return &Spool{wake: make(chan struct{}, 1), closed: make(chan struct{})} }

// Put copies a datagram, and reports whether there was room. It never waits.
func (s *Spool) Put(datagram []byte) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.waiting)+lengthSize+len(datagram) > room {
		return false
	}
	s.waiting = append(binary.BigEndian.AppendUint32(s.waiting, uint32(len(datagram))), datagram...)
	select {
	case s.wake <- struct{}{}:
	default:
	}
	return true
}

// Run passes datagrams on in order, until Close. pass must not keep them.
func (s *Spool) Run(pass func(datagram []byte)) {
	var taken []byte
	var due time.Time
	for {
		select {
		case <-s.wake:
		case <-s.closed:
			return
		}
		s.mutex.Lock()
		taken, s.waiting = s.waiting, taken[:0]
		s.mutex.Unlock()
		rate := max(pace, float64(len(taken))/longest.Seconds())
		for rest := taken; len(rest) > 0; {
			end := lengthSize + int(binary.BigEndian.Uint32(rest))
			now := time.Now()
			if earliest := now.Add(-credit); due.Before(earliest) {
				due = earliest
			}
			time.Sleep(due.Sub(now))
			pass(rest[lengthSize:end])
			due, rest = due.Add(time.Duration(float64(end)/rate*float64(time.Second))), rest[end:]
		}
	}
}

// Close ends Run, and may drop what waits.
func (s *Spool) Close() { close(s.closed) }
