package ui

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/ctconf/ct/internal/member"
)

// A countingScreen counts the frames that it is asked to show.
type countingScreen struct {
	tcell.Screen
	frames int
}

func (s *countingScreen) Show() {
	s.frames++
	s.Screen.Show()
}

// running starts the loop in a synctest bubble, and returns what it will return.
func running(ctx context.Context, t *testing.T, snap snapshot) (*user, *countingScreen, <-chan error) {
	u := inRoom(t, snap)
	counter := &countingScreen{Screen: u.screen}
	u.term.screen, u.term.now = counter, time.Now
	u.room.refresh()
	ended := make(chan error, 1)
	go func() { ended <- u.room.run(ctx) }()
	synctest.Wait()
	return u, counter, ended
}

func TestIdleScreenDoesNothing(t *testing.T) {
	for speaker, want := range map[member.ID]int{"": 1, "bob": 61} {
		synctest.Test(t, func(t *testing.T) {
			snap := meeting()
			snap.Speaker = speaker
			_, screen, _ := running(t.Context(), t, snap)
			time.Sleep(time.Minute)
			synctest.Wait()
			if screen.frames != want {
				t.Errorf("%d frames in a minute with speaker %q, want %d", screen.frames, speaker, want)
			}
		})
	}
}

func TestFloodIsPacedAndEveryWayOutWorksDuringIt(t *testing.T) {
	for name, leave := range map[string]func(*user, context.CancelFunc){
		"q":      func(u *user, _ context.CancelFunc) { u.screen.InjectKey(tcell.KeyRune, 'q', 0) },
		"signal": func(_ *user, cancel context.CancelFunc) { cancel() },
		"Ctrl-C in a dialog": func(u *user, _ context.CancelFunc) {
			u.screen.InjectKey(tcell.KeyRune, 't', 0)
			u.screen.InjectKey(tcell.KeyCtrlC, 0, 0)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				u, screen, ended := running(ctx, t, meeting())
				go func() {
					for ; t.Context().Err() == nil; time.Sleep(time.Millisecond) {
						select {
						case u.client.events <- member.Notify{Text: "again"}:
						case u.client.stale <- struct{}{}:
						case <-t.Context().Done():
						}
					}
				}()
				t.Cleanup(func() { time.Sleep(time.Second) }) // for the flood to notice the end
				time.Sleep(time.Second)

				asked := time.Now()
				leave(u, cancel)
				if err := <-ended; err != nil || time.Since(asked) > letterGap || name != "q" && time.Since(asked) > 0 {
					t.Errorf("ended after %v with %v", time.Since(asked), err)
				}
				if want := int((time.Second + time.Since(asked)) / framePeriod); screen.frames < want || max(screen.frames, u.client.snapshots) > want+4 {
					t.Errorf("%d frames and %d snapshots, want about %d", screen.frames, u.client.snapshots, want)
				}
			})
		})
	}
}

func TestEndOfConferenceEndsTheScreen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		u, _, ended := running(t.Context(), t, meeting())
		u.client.events <- member.Ended{Reason: "removed", Text: "You were removed"}
		close(u.client.events)
		if err := <-ended; err != nil || u.room.farewell != "You were removed" {
			t.Errorf("ended with %v and the farewell %q", err, u.room.farewell)
		}
	})
}
