from django.urls import include, path

from .views import api, board, deciding, letters, lists, reading

of_a_filing = [
    path("", reading.part, name="filing"),
    path("versions/<int:number>/<slug:name>/", reading.part, name="filing_part"),
    path("versions/<int:number>/rates/<code>/", reading.filed_class, name="filed_class"),
    path("versions/<int:number>/documents/<name>", reading.document, name="filed_document"),
    path("letters/", letters.letters, name="letters"),
    path("letters/items/add/", letters.add_item, name="add_item"),
    path("letters/items/<int:item>/remove/", letters.remove_item, name="remove_item"),
    path("letters/items/<int:item>/answer/", letters.answer, name="answer"),
    path("letters/object/", letters.send_objection, name="send_objection"),
    path("letters/respond/", letters.respond, name="respond"),
    path("letters/attachments/<uuid:file>/", letters.attachment, name="attachment"),
    path("modify/", deciding.modify, name="modify"),
    path("decide/", deciding.dispose, name="dispose"),
    path("withdraw/", deciding.withdraw, name="withdraw_filing"),
]

urlpatterns = [
    path("filings/", lists.filings, name="filings"),
    path("filings/tokens/", api.tokens, name="tokens"),
    path("filings/tokens/<int:pk>/revoke/", api.revoke, name="revoke_token"),
    path("filings/<int:filing>/", include(of_a_filing)),
    path("inbox/", lists.inbox, name="inbox"),
    path("revisions/<slug:slug>/filing/", board.board, name="filing_board"),
    path("revisions/<slug:slug>/filing/<state>/", board.file_state, name="file_state"),
    path("revisions/<slug:slug>/filing/<state>/reason/", board.give_reason, name="give_reason"),
    path("api/v1/rates", api.rates, name="api_rates"),
]
