package member

import (
	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

// Names that the shipped policies, and ct itself, give a meaning.
const (
	varCreator  = "creator"
	varTitle    = "title"
	varAudio    = "audio"
	varVideo    = "video"
	varChair    = "chair"
	varRightful = agreement.VarRightfulChair
	varSpeaker  = "speaker"
	varSpeakers = "speakers"
	varOrder    = "order"
	varEnded    = "ended"

	personalHand = "hand"
	personalAway = "away"

	labelRequest = "Request Floor"
	labelRelease = "Release Floor"
	labelKnock   = "Ask to Join"
)

// sessionVars returns the variables that every member takes from the file.
func sessionVars(s *session.Session) Vars {
	vars := Vars{
		varCreator: agreement.String(s.Creator),
		varTitle:   agreement.String(s.Title),
		varAudio:   startingFormat(s.Audio),
		varVideo:   startingFormat(s.Video),
	}
	if s.Access == session.Closed {
		admitted := []Value{vars[varCreator]}
		for _, id := range s.Admitted {
			if id != s.Creator {
				admitted = append(admitted, agreement.String(id))
			}
		}
		vars[agreement.VarAdmitted] = agreement.List(admitted...)
		vars[varKey] = agreement.String("")
	}
	return vars
}

func startingFormat(stream *session.Stream) Value {
	if stream == nil || len(stream.Formats) == 0 {
		return agreement.String("")
	}
	return agreement.String(stream.Formats[0].Name)
}

// idsIn returns the members in a list.
func idsIn(list Value) []ID {
	var ids []ID
	for _, item := range list.List() {
		if id := ID(item.Text()); id.Valid() {
			ids = append(ids, id)
		}
	}
	return ids
}
