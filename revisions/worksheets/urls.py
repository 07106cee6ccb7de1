from django.urls import path

from . import views

urlpatterns = [
    path("", views.worksheets, name="worksheets"),
    path("undo/", views.undo, name="undo_worksheet"),
    path("<slug:name>/", views.worksheet_page, name="worksheet"),
    path("<slug:name>/parameters/", views.parameters, name="worksheet_parameters"),
    path("<slug:name>/tables/<slug:table>/", views.table_page, name="worksheet_table"),
]
