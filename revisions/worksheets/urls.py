from django.urls import path

from .views import index, inputs, worksheet

urlpatterns = [
    path("", index.worksheets, name="worksheets"),
    path("undo/", worksheet.undo, name="undo_worksheet"),
    path("apply-all/", index.apply_path, name="apply_path"),
    path("<slug:name>/", worksheet.worksheet_page, name="worksheet"),
    path("<slug:name>/parameters/", inputs.parameters, name="worksheet_parameters"),
    path("<slug:name>/tables/<slug:table>/", inputs.table_page, name="worksheet_table"),
]
