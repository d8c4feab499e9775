package main

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/directory"
	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/sdp"
)

func announcing(s *session.Session, signed bool) directory.Entry {
	description, _ := sdp.Parse(s.Public().Marshal())
	e := sap.Entry{Key: "stream 1", Description: description, Source: netip.MustParseAddr("192.0.2.1"), Signed: signed}
	if signed {
		e.Key = s.ID.String()
	}
	return directory.Entry{Entry: e}
}

func TestTitlesAgainstWhatIsKept(t *testing.T) {
	inScratch(t)
	made := func(title string, flags ...string) *session.Session {
		return newSession(t, append(flags, "--announce", "--title", title)...)
	}
	board, standUp := made("Board", "--private"), made("Stand-up")
	keep(t, "bob", board, true, member.Kept{})
	keep(t, "bob", standUp, false, member.Kept{})
	keep(t, "bob", made("Filed", "--private"), false, member.Kept{})
	keep(t, "bob", made("Twice"), false, member.Kept{})
	keep(t, "bob", made("Twice"), false, member.Kept{})
	_, kept, err := openKept("bob")
	check(t, err)

	forged, today := made("board"), made("Stand-up")
	widened, copied := board.Clone(), forged.Clone()
	widened.TTL, copied.ID = 255, board.ID
	type result struct {
		destination
		err error
	}
	of := func(to destination, err error) result { return result{to, err} }
	missing := errors.New("not announced")
	for name, c := range map[string]struct {
		got  result
		want *session.Session
		says string
	}{
		"announced":                  {of(kept.weigh(announcing(widened, true), "board")), board, ""},
		"not announced":              {of(kept.unannounced("BOARD", missing)), board, "Nobody announces"},
		"part of another title":      {of(kept.weigh(announcing(made("Boardroom"), true), "Board")), board, "Nobody announces"},
		"a namesake":                 {of(kept.weigh(announcing(forged, true), "Board")), nil, board.ID.String()},
		"a namesake, by a part":      {of(kept.weigh(announcing(forged, true), "Boa")), nil, forged.ID.String()},
		"a namesake, by its id":      {of(kept.weigh(announcing(forged, true), forged.ID.String())), forged, ""},
		"a copied id":                {of(kept.weigh(announcing(copied, false), "Board")), nil, "is not the one that you were in"},
		"an open one's namesake":     {of(kept.weigh(announcing(today, true), "Stand-up")), today, "is a new session"},
		"two kept":                   {of(kept.unannounced("Twice", missing)), nil, "2 kept sessions"},
		"the ticket is in a file":    {of(kept.unannounced("Filed", missing)), nil, "give that file"},
		"neither announced nor kept": {of(kept.unannounced("Other", missing)), nil, "not announced"},
	} {
		s, said := c.got.session, c.got.notice
		if c.got.err != nil {
			said = c.got.err.Error()
		}
		if (s == nil) != (c.want == nil) || !strings.Contains(said, c.says) || c.says == "" && said != "" ||
			s != nil && (s.ID != c.want.ID || s.TTL != c.want.TTL || !bytes.Equal(s.Secret, c.want.Secret)) {
			t.Errorf("%s: got %+v and %q", name, s, said)
		}
	}

	both := []directory.Entry{announcing(board, true), announcing(forged, true)}
	items := kept.announcedItems(both)
	if items[0].Refusal != "" || !strings.HasPrefix(items[0].Detail, "you hold its ticket") || !strings.HasPrefix(items[1].Detail, "new to you") {
		t.Errorf("the picker lists %+v", items)
	}
	if more := kept.ticketItems(both[1:]); len(more) != 1 || more[0].Key != fmt.Sprint(board.ID) || kept.ticketItems(both) != nil {
		t.Errorf("the picker adds %+v", more)
	}
}
