from django.urls import path

from . import comparison, views

urlpatterns = [
    path("scenarios/", views.scenarios, name="scenarios"),
    path("scenarios/add/", views.add_scenario, name="add_scenario"),
    path("scenarios/<int:pk>/", views.scenario_page, name="scenario"),
    path("scenarios/<int:pk>/try/<slug:table>/", views.try_change, name="try_change"),
    path("scenarios/<int:pk>/adopt/", views.adopt_scenario, name="adopt_scenario"),
    path("compare/", comparison.compare, name="compare"),
]
