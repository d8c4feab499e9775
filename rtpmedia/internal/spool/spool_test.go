package spool

import (
	"encoding/binary"
	"testing"
	"testing/synctest"
	"time"
)

const size = 1200

// passed runs a spool, and returns when each datagram that send puts came out.
func passed(t *testing.T, send func(put func(n int))) (times []time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		s, began, count := New(), time.Now(), 0
		defer s.Close()
		go s.Run(func(datagram []byte) {
			if len(datagram) != size || int(binary.BigEndian.Uint32(datagram)) != len(times) {
				t.Errorf("datagram %d is not the one that was put", len(times))
			}
			times = append(times, time.Since(began))
		})
		send(func(n int) {
			for datagram := make([]byte, size); n > 0; n, count = n-1, count+1 {
				binary.BigEndian.PutUint32(datagram, uint32(count))
				s.Put(datagram)
			}
		})
		if time.Sleep(time.Second); len(times) != count {
			t.Fatalf("%d of %d came out", len(times), count)
		}
	})
	return times
}

func TestAnOrdinaryFrameDoesNotWait(t *testing.T) {
	if times := passed(t, func(put func(int)) { put(20) }); times[19] != 0 {
		t.Errorf("it took %v", times[19])
	}
}

func TestAKeyFrameIsSpreadOut(t *testing.T) {
	const fits = 184 // in Linux's usual buffer
	times := passed(t, func(put func(int)) { put(500) })
	for i := range times[fits:] {
		if took := times[i+fits] - times[i]; took < 30*time.Millisecond {
			t.Fatalf("a buffer would fill in %v", took)
		}
	}
}

func TestAFastStreamGathersNoDelay(t *testing.T) {
	const frames, each, interval = 100, 1000, 40 * time.Millisecond // 240 Mbit/s
	times := passed(t, func(put func(int)) {
		for range frames {
			put(each)
			time.Sleep(interval)
		}
	})
	if delay := times[len(times)-1] - (frames-1)*interval; delay > 2*longest+credit {
		t.Errorf("the last frame was %v late", delay)
	}
}

func TestAFullSpoolRefuses(t *testing.T) {
	s, datagram, taken := New(), make([]byte, size), 0
	for taken <= room && s.Put(datagram) {
		taken += size
	}
	if taken > room || taken < room*9/10 {
		t.Errorf("it took %d bytes", taken)
	}
}
